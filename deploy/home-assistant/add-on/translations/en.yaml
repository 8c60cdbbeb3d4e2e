configuration:
  device:
    name: Serial port
    description: The adapter to scan for displays, while there is no config yet.
  serial_server:
    name: Serial server
    description: Scan this instead of a serial port, written as tcp://host:port.
  scan_ids:
    name: IDs to scan
    description: Such as 1-9,20. Without it, all from 1 to 100.
  status_page_token:
    name: Status page token
    description: Switches the status page on. Also give its port a number under Network.
