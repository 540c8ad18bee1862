"""Files about whole rivers: surveys of peaks, ADCP transects, channels and networks."""
