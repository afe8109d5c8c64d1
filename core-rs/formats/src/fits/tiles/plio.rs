//! IRAF's line lists (the FITS standard, 10.4.3): run lengths of small positive integers.

// The instructions of a line list. Most of them write or change one remembered value.
const ZEROS: i32 = 0;
const SET_VALUE: i32 = 1;
const INCREASE: i32 = 2;
const DECREASE: i32 = 3;
const REPEAT_VALUE: i32 = 4;
const ZEROS_THEN_VALUE: i32 = 5;
const INCREASE_AND_WRITE: i32 = 6;
const DECREASE_AND_WRITE: i32 = 7;

/// Fills `out` from a line list. Gives `None` if that is damaged.
pub fn decode(bytes: &[u8], out: &mut [i32]) -> Option<()> {
    let word = |at: usize| Some(i32::from(i16::from_be_bytes(*bytes.get(2 * at..)?.first_chunk()?)));
    // The old form of the header has the list's length in its third word.
    let (first, length) = if word(2)? > 0 { (3, word(2)?) } else { (word(1)?, (word(4)? << 15) + word(3)?) };
    let mut at = usize::try_from(first).ok()?;
    let mut x = 0;
    let mut value = 1i32;
    out.fill(0);
    while (at as i32) < length && x < out.len() {
        let instruction = word(at)? >> 12;
        let operand = word(at)? & 0xfff;
        at += 1;
        match instruction {
            ZEROS | REPEAT_VALUE | ZEROS_THEN_VALUE => {
                let end = x + operand as usize;
                if instruction == REPEAT_VALUE {
                    let last = end.min(out.len());
                    out[x..last].fill(value);
                } else if instruction == ZEROS_THEN_VALUE && operand > 0 && end <= out.len() {
                    out[end - 1] = value;
                }
                x = end;
            }
            SET_VALUE => {
                value = (word(at)? << 12) + operand;
                at += 1;
            }
            INCREASE | INCREASE_AND_WRITE => value = value.wrapping_add(operand),
            DECREASE | DECREASE_AND_WRITE => value = value.wrapping_sub(operand),
            _ => return None,
        }
        if matches!(instruction, INCREASE_AND_WRITE | DECREASE_AND_WRITE) {
            out[x] = value;
            x += 1;
        }
    }
    Some(())
}
