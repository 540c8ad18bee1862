"""Serial drivers for fluorometers and voltmeters."""
