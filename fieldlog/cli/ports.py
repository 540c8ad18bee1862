"""`fieldlog ports`"""

import click


@click.command("ports")
def command() -> None:
    """List serial ports, USB adapters first, with what each says it is.

    \b
    Example:
      fieldlog ports
    """
    from fieldlog_drivers import list_ports

    ports = list_ports()
    if not ports:
        click.echo("No serial ports found. Plug the adapter in, or try 'fieldlog simulate'.")
    for port in ports:
        usb = f"  USB {port.usb_id} {port.serial_number or ''}".rstrip() if port.usb_id else ""
        click.echo(f"{port.device:{max(len(p.device) for p in ports)}}  {port.description}{usb}")
