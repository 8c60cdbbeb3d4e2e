configuration:
  device:
    name: Serial port
    description: >-
      A port for the setup page to offer, while there is no config yet. The page also lists those that it finds.
  serial_server:
    name: Serial server
    description: A serial server for the setup page to offer, written as tcp://host:port.
  scan_ids:
    name: IDs to scan
    description: Those that the setup page offers to try, such as 1-9,20. Without it, all from 1 to 100.
  status_page_token:
    name: Status page token
    description: >-
      For the page and metrics outside Home Assistant; the sidebar needs none. Also give the port a number under
      Network.
