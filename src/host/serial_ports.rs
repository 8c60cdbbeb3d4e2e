//! The machine's serial ports, and the names that they keep when they are plugged in again.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

const BY_ID: &str = "dev/serial/by-id";
const TERMINALS: &str = "sys/class/tty";

pub struct SerialPort {
    /// The kernel's name, such as `/dev/ttyUSB0`, which goes to whichever adapter comes first.
    pub device: PathBuf,
    pub lasting_name: Option<PathBuf>,
}

/// In the order of their devices.
pub fn list() -> io::Result<Vec<SerialPort>> {
    // Without the kernel's list of terminals, as in some containers, the serial crate would panic.
    if cfg!(target_os = "linux") && !Path::new("/").join(TERMINALS).is_dir() {
        return Ok(Vec::new());
    }
    let mut devices: Vec<PathBuf> =
        tokio_serial::available_ports()?.into_iter().map(|port| port.port_name.into()).collect();
    devices.sort();
    let port = |device: PathBuf| SerialPort { lasting_name: lasting_name(&device), device };
    Ok(devices.into_iter().map(port).collect())
}

/// The device's name under `/dev/serial/by-id`, if it has one that no other adapter shares.
///
/// None for a link, such as a udev rule makes: that is a name which someone chose.
pub fn lasting_name(device: &Path) -> Option<PathBuf> {
    lasting_name_under(Path::new("/"), device)
}

fn lasting_name_under(root: &Path, device: &Path) -> Option<PathBuf> {
    let device = device.canonicalize().ok().filter(|_| !device.is_symlink())?;
    let leads_here = |link: &PathBuf| link.canonicalize().is_ok_and(|target| target == device);
    let link = entries(&root.join(BY_ID)).filter(leads_here).min()?;

    // Adapters that udev cannot tell apart get one link between them, which leads to either.
    let terminals = root.join(TERMINALS);
    let adapter = Adapter::of(&terminals.join(device.file_name()?))?;
    let mut all = entries(&terminals).filter_map(|terminal| Adapter::of(&terminal));
    let has_twin = all.any(|other| other.label == adapter.label && other.folder != adapter.folder);
    (!has_twin).then_some(link)
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

/// A USB device in sysfs. It may have several ports.
struct Adapter {
    folder: PathBuf,
    /// What udev makes its name of: the maker, the model and the serial number.
    label: [Option<String>; 3],
}

impl Adapter {
    fn of(terminal: &Path) -> Option<Self> {
        let port = terminal.join("device").canonicalize().ok()?;
        let folder = port.ancestors().find(|folder| folder.join("idVendor").exists())?;
        let read = |name| fs::read_to_string(folder.join(name)).ok();
        let label = [
            read("manufacturer").or_else(|| read("idVendor")),
            read("product").or_else(|| read("idProduct")),
            read("serial"),
        ];
        Some(Self { folder: folder.into(), label })
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    /// `/dev` and `/sys` as Linux and udev lay them out.
    struct Machine(tempfile::TempDir);

    impl Machine {
        fn new() -> Self {
            Self(tempfile::tempdir().unwrap())
        }

        fn folder(&self, path: &str) -> PathBuf {
            let folder = self.0.path().join(path);
            fs::create_dir_all(&folder).unwrap();
            folder
        }

        fn plug_in(&self, socket: u8, serial: Option<&str>, terminals: &[&str]) {
            let adapter = format!("sys/devices/usb1/1-{socket}");
            fs::write(self.folder(&adapter).join("idVendor"), "1a86\n").unwrap();
            fs::write(self.folder(&adapter).join("product"), "USB Serial\n").unwrap();
            serial.inspect(|text| fs::write(self.folder(&adapter).join("serial"), text).unwrap());
            for (number, terminal) in terminals.iter().enumerate() {
                let port = self.folder(&format!("{adapter}/1-{socket}:1.{number}/{terminal}"));
                let class = self.folder(&format!("{TERMINALS}/{terminal}"));
                symlink(port, class.join("device")).unwrap();
                fs::write(self.folder("dev").join(terminal), "").unwrap();
                let link = self.folder(BY_ID).join(format!("{}-{number}", serial.unwrap_or("any")));
                fs::remove_file(&link).ok();
                symlink(format!("../../{terminal}"), link).unwrap();
            }
        }

        fn name_of(&self, device: &str) -> Option<String> {
            let link = lasting_name_under(self.0.path(), &self.folder("dev").join(device))?;
            Some(link.strip_prefix(self.folder(BY_ID)).unwrap().display().to_string())
        }
    }

    #[test]
    fn serial_numbers_tell_adapters_of_one_model_apart() {
        let machine = Machine::new();
        machine.plug_in(1, Some("A"), &["ttyUSB0"]);
        machine.plug_in(2, Some("B"), &["ttyUSB1", "ttyUSB2"]);
        let names = ["ttyUSB0", "ttyUSB1", "ttyUSB2"].map(|one| machine.name_of(one).unwrap());
        assert_eq!(names, ["A-0", "B-0", "B-1"]);
    }

    #[test]
    fn a_name_that_two_adapters_share_belongs_to_neither() {
        for serial in [None, Some("0001")] {
            let machine = Machine::new();
            machine.plug_in(1, serial, &["ttyUSB0"]);
            assert!(machine.name_of("ttyUSB0").is_some());
            machine.plug_in(2, serial, &["ttyUSB1"]);
            assert_eq!([machine.name_of("ttyUSB0"), machine.name_of("ttyUSB1")], [None, None]);
        }
    }

    #[test]
    fn a_chosen_name_stays_and_so_does_one_that_sysfs_cannot_vouch_for() {
        let machine = Machine::new();
        machine.plug_in(1, Some("A"), &["ttyUSB0"]);
        symlink("ttyUSB0", machine.folder("dev").join("displays")).unwrap();
        assert_eq!(machine.name_of("displays"), None);
        fs::remove_dir_all(machine.folder("sys")).unwrap();
        assert_eq!(machine.name_of("ttyUSB0"), None);
    }
}
