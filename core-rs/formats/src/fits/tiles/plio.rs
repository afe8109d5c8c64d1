//! IRAF's line lists (the FITS standard, 10.4.3): run lengths of small positive integers.

pub fn decode(bytes: &[u8], out: &mut [i32]) -> Option<()> {
    let word = |at: usize| Some(i32::from(i16::from_be_bytes(*bytes.get(2 * at..)?.first_chunk()?)));
    let (first, length) = if word(2)? > 0 { (3, word(2)?) } else { (word(1)?, (word(4)? << 15) + word(3)?) };
    let (mut at, mut x, mut high) = (usize::try_from(first).ok()?, 0, 1i32);
    out.fill(0);
    while (at as i32) < length && x < out.len() {
        let (code, data) = (word(at)? >> 12, word(at)? & 0xfff);
        at += 1;
        match code {
            0 | 4 | 5 => {
                let end = x + data as usize;
                if code == 4 {
                    let last = end.min(out.len());
                    out[x..last].fill(high);
                } else if code == 5 && data > 0 && end <= out.len() {
                    out[end - 1] = high;
                }
                x = end;
            }
            1 => (high, at) = ((word(at)? << 12) + data, at + 1),
            2 | 6 => high = high.wrapping_add(data),
            3 | 7 => high = high.wrapping_sub(data),
            _ => return None,
        }
        if code >= 6 {
            out[x] = high;
            x += 1;
        }
    }
    Some(())
}
