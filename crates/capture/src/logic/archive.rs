//! A zip's members, read through its index, or from the front where the index is cut off.

use std::io::{Read, Seek};

use model::error::Result;
use zip::ZipArchive;
use zip::read::read_zipfile_from_stream;

pub enum Archive<R> {
    Whole(ZipArchive<R>),
    CutOff(R),
}

impl<R: Read + Seek> Archive<R> {
    pub fn open(mut input: R) -> zip::result::ZipResult<Self> {
        if ZipArchive::new(&mut input).is_err() {
            Ok(Self::CutOff(input))
        } else {
            ZipArchive::new(input).map(Self::Whole)
        }
    }

    /// The size that all the members claim to unpack to, where an index says.
    pub fn unpacked_size(&mut self) -> u64 {
        let Self::Whole(zip) = self else { return 0 };
        (0..zip.len())
            .map(|index| zip.by_index_raw(index).map_or(0, |member| member.size()))
            .fold(0, u64::saturating_add)
    }

    /// Gives `each` the member `base`, or `base-1`, `base-2` and so on, until it returns false. True if all were read.
    pub fn read(&mut self, base: &str, mut each: impl FnMut(&mut dyn Read) -> Result<bool>) -> Result<bool> {
        match self {
            Self::Whole(zip) => {
                let numbered = (1..).map_while(|number| zip.index_for_name(&format!("{base}-{number}")));
                let members: Vec<_> = zip.index_for_name(base).into_iter().chain(numbered).collect();
                for index in members {
                    let Ok(member) = zip.by_index(index) else { return Ok(false) };
                    // One byte more, so that the member's checksum is reached.
                    let limit = member.size().saturating_add(1);
                    if !each(&mut member.take(limit))? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Self::CutOff(input) => {
                let (mut number, mut is_readable) = (1, input.rewind().is_ok());
                while is_readable && let Ok(Some(mut member)) = read_zipfile_from_stream(input) {
                    if [base, &format!("{base}-{number}")].iter().any(|name| name.as_bytes() == member.name_raw()) {
                        number += 1;
                        is_readable = each(&mut member)?;
                    }
                }
                Ok(false)
            }
        }
    }
}
