configuration:
  device:
    name: Serial port
    description: >-
      The adapter to scan for displays, while there is no config yet. Start without it, and the log lists the ports.
  serial_server:
    name: Serial server
    description: Scan this instead of a serial port, written as tcp://host:port.
  scan_ids:
    name: IDs to scan
    description: Such as 1-9,20. Without it, all from 1 to 100.
  status_page_token:
    name: Status page token
    description: >-
      For the page and metrics outside Home Assistant; the sidebar needs none. Also give the port a number under
      Network.
