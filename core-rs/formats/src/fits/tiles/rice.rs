//! Rice coding of the differences between neighbours (the FITS standard, 10.4.1).
//!
//! A block begins with a code for `split`. Each difference is then folded to be positive, and written as its high
//! part in unary and its `split` low bits as they are. Bits are taken a word at a time, not a byte.

/// The number of samples in each block that is written.
pub const BLOCK: usize = 32;

/// The length of a block's code, and the split that means "not coded", for samples of this many bytes.
fn limits(bytes: usize) -> (u32, u32) {
    match bytes {
        1 => (3, 6),
        2 => (4, 14),
        _ => (5, 25),
    }
}

struct BitReader<'a> {
    bytes: &'a [u8],
    next: usize,
    /// The `count` highest bits are the next ones. Those below are either later ones or 0.
    bits: u64,
    count: u32,
}

impl BitReader<'_> {
    /// Brings `count` to 56 or more. Zeros follow the end.
    #[inline(always)]
    fn refill(&mut self) {
        let rest = self.bytes.get(self.next..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| last_word(rest));
        self.bits |= u64::from_be_bytes(word) >> self.count;
        self.next += (63 - self.count as usize) >> 3;
        self.count |= 56;
    }

    #[inline(always)]
    fn skip(&mut self, length: u32) {
        self.bits <<= length;
        self.count -= length;
    }

    /// Up to 32 bits.
    #[inline(always)]
    fn take(&mut self, length: u32) -> u32 {
        self.refill();
        let value = (self.bits >> 1 >> (63 - length)) as u32;
        self.skip(length);
        value
    }

    /// Reads one folded difference: its high part in unary, then its `split` low bits.
    #[inline(always)]
    fn coded(&mut self, split: u32) -> u32 {
        let mut high = 0u32;
        loop {
            let zeros = (self.bits | 1).leading_zeros();
            let length = zeros + 1 + split;
            if length <= self.count {
                let low = (self.bits >> (64 - length)) as u32 ^ (1 << split);
                self.skip(length);
                return (high.wrapping_add(zeros) << split) | low;
            }
            if self.overran() {
                // This keeps `overran` true, whatever is read afterwards.
                self.next = usize::MAX / 16;
                return 0;
            }
            let passed = zeros.min(self.count);
            high = high.wrapping_add(passed);
            self.skip(passed);
            self.refill();
        }
    }

    /// Whether more bits have been taken than the data have.
    #[inline(always)]
    fn overran(&self) -> bool {
        8 * self.next > 8 * self.bytes.len() + self.count as usize
    }
}

#[cold]
fn last_word(rest: &[u8]) -> [u8; 8] {
    std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))
}

/// Fills `out` from blocks of `block` samples, or gives `None` if they are damaged. Samples of one byte are unsigned,
/// and longer ones signed.
pub fn decode(bytes: &[u8], sample_bytes: usize, block: usize, out: &mut [i32]) -> Option<()> {
    let width = 8 * sample_bytes as u32;
    let (code_length, uncoded) = limits(sample_bytes);
    let mut reader = BitReader { bytes, next: 0, bits: 0, count: 0 };
    let mut last = reader.take(width);
    let mut unfold = |folded: u32| {
        last = last.wrapping_add((folded >> 1) ^ (folded & 1).wrapping_neg());
        last as i32
    };
    for block in out.chunks_mut(block) {
        match reader.take(code_length).checked_sub(1) {
            None => block.fill(unfold(0)),
            Some(split) if split == uncoded => block.fill_with(|| unfold(reader.take(width))),
            Some(split) if split > uncoded => return None,
            Some(split) => {
                let (groups, rest) = block.as_chunks_mut::<4>();
                for group in groups {
                    reader.refill();
                    group.iter_mut().for_each(|value| *value = unfold(reader.coded(split)));
                }
                rest.iter_mut().for_each(|value| *value = unfold(reader.coded(split)));
            }
        }
        if reader.overran() {
            return None;
        }
    }
    match sample_bytes {
        1 => out.iter_mut().for_each(|value| *value &= 0xff),
        2 => out.iter_mut().for_each(|value| *value = (*value as i16).into()),
        _ => {}
    }
    Some(())
}

struct BitWriter<'a> {
    bytes: &'a mut [u8],
    next: usize,
    /// The `count` lowest bits are not yet part of a whole byte.
    bits: u64,
    count: u32,
}

impl BitWriter<'_> {
    /// Appends the `length` lowest bits of `value`, which may be from 1 to 56.
    #[inline(always)]
    fn put(&mut self, value: u64, length: u32) {
        self.bits = (self.bits << length) | value;
        self.count += length;
        self.bytes[self.next..self.next + 8].copy_from_slice(&(self.bits << (64 - self.count)).to_be_bytes());
        self.next += self.count as usize / 8;
        self.count %= 8;
    }
}

/// Codes samples of `sample_bytes` bytes. `values` must not be empty.
pub fn encode(values: &[i32], sample_bytes: usize) -> Vec<u8> {
    /// A longer run of zeros is written in parts, so that each fits the writer's word with the bits after it.
    const MAX_ZEROS: u32 = 24;
    let width = 8 * sample_bytes as u32;
    let (code_length, uncoded) = limits(sample_bytes);
    // A coded sample takes fewer than `split + 5` bits on average, and so no more than 2 over its own width.
    let mut bytes = vec![0; values.len() * (sample_bytes + 1) + 32];
    let mut writer = BitWriter { bytes: &mut bytes, next: 0, bits: 0, count: 0 };
    writer.put(u64::from((values[0] as u32) << (32 - width) >> (32 - width)), width);
    let fold = |value: i32, before: i32| {
        let difference = value.wrapping_sub(before) << (32 - width) >> (32 - width);
        ((difference << 1) ^ (difference >> 31)) as u32
    };
    let folded: Vec<u32> =
        std::iter::once(0).chain(values[1..].iter().zip(values).map(|(&value, &before)| fold(value, before))).collect();
    for block in folded.chunks(BLOCK) {
        let sum = block.iter().map(|&value| u64::from(value)).sum::<u64>();
        let length = block.len() as u64;
        let split = 64 - ((sum.saturating_sub(length / 2 + 1) / length) >> 1).leading_zeros();
        if sum == 0 {
            writer.put(0, code_length);
        } else if split >= uncoded {
            writer.put(u64::from(uncoded + 1), code_length);
            block.iter().for_each(|&value| writer.put(value.into(), width));
        } else {
            writer.put(u64::from(split + 1), code_length);
            for &value in block {
                let mut zeros = value >> split;
                while zeros > MAX_ZEROS {
                    writer.put(0, MAX_ZEROS);
                    zeros -= MAX_ZEROS;
                }
                writer.put(u64::from((value & ((1 << split) - 1)) | (1 << split)), zeros + 1 + split);
            }
        }
    }
    let length = writer.next + usize::from(writer.count > 0);
    bytes.truncate(length);
    bytes
}
