//! The header of a file and its tree of nodes. All numbers in them are little-endian.

use std::{collections::BTreeSet, sync::Arc};

use super::dictionary::Dictionary;
use super::record::Record;
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::terrain::formats::{corrupt, grouped};

pub(super) const MAGIC: &[u8] = b"EHFA_HEADER_TAG";

/// A band has about 20 nodes.
const NODES_MAX: usize = 1 << 15;

/// Real trees are 5 deep.
const DEPTH_MAX: usize = 32;

/// Real dictionaries have 3 to 10 KiB.
const DICTIONARY_LEN_MAX: u64 = 256 << 10;

/// So much of a node's data is looked at. Only a list of blocks is longer, and that is read in place.
const DATA_LEN_MAX: u64 = 64 << 10;

/// A file with its length, so that what lies beyond its end is refused by name.
#[derive(Clone)]
pub(super) struct Bytes {
    file: Arc<dyn File>,
    len: u64,
}

impl Bytes {
    pub fn new(file: Arc<dyn File>) -> Result<Self> {
        Ok(Self {
            len: file.len()?,
            file,
        })
    }

    /// Fails unless the `len` bytes of `what` at `offset` lie within the file.
    pub fn check(&self, offset: u64, len: u64, what: &str) -> Result<()> {
        let end = u128::from(offset) + u128::from(len);
        if end <= self.len.into() {
            return Ok(());
        }
        let (end, len) = (grouped(end), grouped(self.len));
        Err(corrupt(format!(
            "{what} ends at byte {end}, but the file has {len}; the download may be cut short"
        )))
    }

    /// Reads the `len` bytes of `what` at `offset`. The caller must bound `len`, as that much is allocated.
    pub fn read(&self, offset: u64, len: u64, what: &str) -> Result<Vec<u8>> {
        self.check(offset, len, what)?;
        let mut bytes = vec![0; len as usize];
        self.file.read_exact_at(&mut bytes, offset)?;
        Ok(bytes)
    }
}

/// The 32-bit number at `at`, which `bytes` is known to hold.
pub(super) fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

/// The text before the first NUL.
pub(super) fn text_of(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into_owned()
}

pub(super) struct Node {
    name: String,
    type_name: String,
    /// The offset of the node's data.
    pub offset: u64,
    pub len: u64,
    pub children: Vec<Node>,
}

impl Node {
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children
            .iter()
            .find(|child| child.name.eq_ignore_ascii_case(name))
    }

    pub fn children_of_type(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children
            .iter()
            .filter(move |child| child.type_name == name)
    }
}

pub(super) struct Tree {
    pub bytes: Bytes,
    pub root: Node,
    dictionary: Dictionary,
}

impl Tree {
    pub fn open(file: Arc<dyn File>) -> Result<Self> {
        let bytes = Bytes::new(file)?;
        let tag = bytes.read(0, 20, "the header")?;
        let header = bytes.read(word(&tag, 16).into(), 18, "the header")?;
        let (root, dictionary) = (word(&header, 8), u64::from(word(&header, 14)));
        let roots = siblings(&bytes, root, 0, &mut BTreeSet::new())?;
        let root = roots
            .into_iter()
            .next()
            .ok_or_else(|| corrupt("it has no root node"))?;
        let dictionary = Dictionary::parse(&dictionary_text(&bytes, dictionary)?)?;
        Ok(Self {
            bytes,
            root,
            dictionary,
        })
    }

    pub fn data<'a>(&'a self, node: &'a Node) -> Result<Data<'a>> {
        let what = format!("the node {:?}", node.name);
        self.bytes.check(node.offset, node.len, &what)?;
        Ok(Data {
            bytes: self
                .bytes
                .read(node.offset, node.len.min(DATA_LEN_MAX), &what)?,
            dictionary: &self.dictionary,
            type_name: &node.type_name,
        })
    }
}

/// The data of a node.
pub(super) struct Data<'a> {
    bytes: Vec<u8>,
    dictionary: &'a Dictionary,
    type_name: &'a str,
}

impl Data<'_> {
    pub fn record(&self) -> Record<'_> {
        Record::new(self.dictionary, self.type_name, &self.bytes)
    }
}

/// The text up to its closing full stop. Its length is not stated, so it is read in pieces.
fn dictionary_text(bytes: &Bytes, offset: u64) -> Result<String> {
    const PIECE_LEN: u64 = 8 << 10;
    let mut text = Vec::new();
    while (text.len() as u64) < DICTIONARY_LEN_MAX {
        let at = offset + text.len() as u64;
        let len = bytes.len.saturating_sub(at).clamp(1, PIECE_LEN);
        text.extend(bytes.read(at, len, "the dictionary of types")?);
        if let Some(end) = text
            .windows(2)
            .position(|pair| pair == b",." || pair[1] == 0)
        {
            return Ok(text_of(&text[..=end]));
        }
    }
    let message = format!(
        "the dictionary of types has more than {} bytes",
        grouped(DICTIONARY_LEN_MAX)
    );
    Err(Error::new(ErrorKind::TooLarge, message))
}

/// The node at `offset` and those that follow it, with all below them.
fn siblings(
    bytes: &Bytes,
    mut offset: u32,
    depth: usize,
    seen: &mut BTreeSet<u32>,
) -> Result<Vec<Node>> {
    let mut nodes = Vec::new();
    while offset != 0 {
        if !seen.insert(offset) {
            let offset = grouped(offset);
            return Err(corrupt(format!("its nodes form a cycle at byte {offset}")));
        }
        if seen.len() > NODES_MAX || depth > DEPTH_MAX {
            let limit = grouped(NODES_MAX as u64);
            let message =
                format!("it has more than {limit} nodes, or nests them more than {DEPTH_MAX} deep");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        // Next, previous, parent, first child, data and its length; then a name and a type.
        let entry = bytes.read(offset.into(), 120, "a node")?;
        nodes.push(Node {
            name: text_of(&entry[24..88]),
            type_name: text_of(&entry[88..]),
            offset: word(&entry, 16).into(),
            len: word(&entry, 20).into(),
            children: siblings(bytes, word(&entry, 12), depth + 1, seen)?,
        });
        offset = if depth == 0 { 0 } else { word(&entry, 0) };
    }
    Ok(nodes)
}
