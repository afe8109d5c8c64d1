//! The byte order of 16-bit frames. The description has 0 for big-endian and 1 for little-endian, and most programs
//! write the opposite, so the pixels decide: read in the wrong order, neighbours differ far more.

/// This many pairs of unequal neighbours settle the byte order.
const ENOUGH_PAIRS: usize = 2000;
/// Nearly every film marked 0 is little-endian, so the other order must be this many times smoother.
const CLEARLY_SMOOTHER: u64 = 2;

/// How rough the rows seen so far are in each byte order.
#[derive(Default)]
pub struct ByteOrderEvidence {
    unequal_pairs: usize,
    big_endian_roughness: u64,
    little_endian_roughness: u64,
    /// Without this, the samples may as well be 8 bits that were shifted up, which are smoother the wrong way round.
    first_byte_has_data: bool,
}

impl ByteOrderEvidence {
    /// Compares each sample with the one `step` further on, which has the same colour.
    pub fn add_row(&mut self, row: &[u8], step: usize) {
        let samples = row.as_chunks::<2>().0;
        for (&a, &b) in samples.iter().zip(samples.iter().skip(step)).filter(|(a, b)| a != b) {
            self.unequal_pairs += 1;
            self.big_endian_roughness += u64::from(u16::from_be_bytes(a).abs_diff(u16::from_be_bytes(b)));
            self.little_endian_roughness += u64::from(u16::from_le_bytes(a).abs_diff(u16::from_le_bytes(b)));
            self.first_byte_has_data |= !matches!(a[0], 0 | u8::MAX);
        }
    }

    /// Whether more rows would add nothing.
    pub fn is_enough(&self) -> bool {
        self.unequal_pairs >= ENOUGH_PAIRS
    }

    /// The verdict. Where the pixels do not tell, the header's `flag` is read as most programs write it.
    pub fn is_big_endian(&self, flag: i32) -> bool {
        match flag {
            0 => {
                self.first_byte_has_data && CLEARLY_SMOOTHER * self.big_endian_roughness < self.little_endian_roughness
            }
            _ => self.big_endian_roughness <= self.little_endian_roughness,
        }
    }
}
