//! From a file to its text: decompressed, unpacked and decoded.

use std::path::Path;
use std::rc::Rc;

use super::{Options, Text, archive, encoding, excerpt, source};
use crate::error::Error;

/// The first bytes of files that tools write, and that are no text.
const BINARY: [(&[u8], &str); 7] = [
    (b"\x93NUMPY", "a NumPy array"),
    (b"\x80\x04\x95", "a Python pickle"),
    (b"\x80\x05\x95", "a Python pickle"),
    (b"PAR1\x15", "a Parquet file"),
    (b"MATLAB 5.0", "a MATLAB file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password"),
];

impl Text {
    /// Reads a file, or standard input for `-`. The text and all that is charged to it stay within
    /// `memory` bytes.
    pub fn open(path: &Path, memory: usize, options: Rc<Options>) -> Result<Self, Error> {
        let text = Self::empty(file_name(path), memory, options);
        let bytes = source::read_path(path, memory).map_err(|cause| text.error(cause))?;
        text.holding(bytes)
    }

    #[cfg(test)]
    pub fn from_bytes(bytes: &[u8], memory: usize) -> Result<Self, Error> {
        let text = Self::empty("sample".to_owned(), memory, Rc::default());
        let bytes = source::read(bytes, memory).map_err(|cause| text.error(cause))?;
        text.holding(bytes)
    }

    /// The text of a workbook's sheet.
    #[cfg(feature = "xml")]
    fn sheet_of(&mut self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let extract = super::workbook::extract(bytes, self.options.sheet.as_deref(), self.memory);
        let extract = extract.map_err(|cause| self.error(cause))?;
        for other in &extract.others {
            self.warn(format!("the sheet {} is ignored; --sheet chooses one", excerpt(other)));
        }
        self.options.reading.borrow_mut().sheet = Some(extract.sheet);
        self.is_workbook = true;
        self.state_mark(Some(super::DecimalMark::Point));
        Ok(extract.text.into_bytes())
    }

    #[cfg(not(feature = "xml"))]
    fn sheet_of(&mut self, _bytes: &[u8]) -> Result<Vec<u8>, Error> {
        Err(self.error("a workbook needs a build with the `xml` feature; or save it as CSV"))
    }

    fn holding(mut self, mut bytes: Vec<u8>) -> Result<Self, Error> {
        if archive::is_archive(&bytes) {
            let (member, others) =
                archive::unpack(&mut bytes).map_err(|cause| self.error(cause))?;
            self.note(format!("{} of the archive", excerpt(&member)));
            others.iter().for_each(|other| self.ignore(other));
        } else if bytes.starts_with(b"PK\x03\x04") {
            bytes = self.sheet_of(&bytes)?;
        }
        if let Some((_, kind)) = BINARY.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            return Err(self.error(format!("this is {kind}, which is not read; save it as CSV")));
        }
        let content = encoding::decode(bytes, source::longest_text(self.memory));
        self.content = Rc::new(content.ok_or_else(|| self.error(source::too_long(self.memory)))?);
        self.charged.set(self.content.len());
        if let Some(offset) = self.content.find('\0') {
            let cause = "a NUL byte: this is no text, or UTF-16 without a byte-order mark; save it as UTF-8";
            return Err(self.span_at(offset).error(cause));
        }
        if self.content.trim().is_empty() { Err(self.error("the file is empty")) } else { Ok(self) }
    }
}

/// A file as messages name it.
pub(crate) fn file_name(path: &Path) -> String {
    if source::is_standard_input(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}
