//! Medians of 3 × 3 and 5 × 5 pixels, which fit in registers. Once the columns and then the rows of a window are
//! sorted, its median is on or beside the rising diagonal (Kolte, Smith and Su 1999).

use crate::load;
use fearless_simd::prelude::*;

/// Puts each pair of variables in order.
macro_rules! order {
    ($($low:ident $high:ident),*) => {
        $(($low, $high) = ($low.min($high), $low.max($high));)*
    };
}

#[inline(always)]
fn sort3<S: Simd>([mut a, mut b, mut c]: [S::f32s; 3]) -> [S::f32s; 3] {
    order!(a b, b c, a b);
    [a, b, c]
}

#[inline(always)]
fn sort5<S: Simd>([mut a, mut b, mut c, mut d, mut e]: [S::f32s; 5]) -> [S::f32s; 5] {
    order!(a d, b e, a c, b d, a b, c e, b c, d e, c d);
    [a, b, c, d, e]
}

#[inline(always)]
fn column3<S: Simd>(simd: S, rows: &[&[f32]], x: usize) -> [S::f32s; 3] {
    sort3::<S>([load(simd, rows[0], x), load(simd, rows[1], x), load(simd, rows[2], x)])
}

#[inline(always)]
fn column5<S: Simd>(simd: S, rows: &[&[f32]], x: usize) -> [S::f32s; 5] {
    let a = load(simd, rows[0], x);
    let b = load(simd, rows[1], x);
    let c = load(simd, rows[2], x);
    sort5::<S>([a, b, c, load(simd, rows[3], x), load(simd, rows[4], x)])
}

#[inline(always)]
fn median3<S: Simd>(simd: S, rows: &[&[f32]], x: usize) -> S::f32s {
    let a = column3(simd, rows, x);
    let b = column3(simd, rows, x + 1);
    let c = column3(simd, rows, x + 2);
    sort3::<S>([a[0].max(b[0]).max(c[0]), sort3::<S>([a[1], b[1], c[1]])[1], a[2].min(b[2]).min(c[2])])[1]
}

#[inline(always)]
fn median5<S: Simd>(simd: S, rows: &[&[f32]], x: usize) -> S::f32s {
    let a = column5(simd, rows, x);
    let b = column5(simd, rows, x + 1);
    let c = column5(simd, rows, x + 2);
    let d = column5(simd, rows, x + 3);
    let e = column5(simd, rows, x + 4);
    let p = sort5::<S>([a[0], b[0], c[0], d[0], e[0]]);
    let q = sort5::<S>([a[1], b[1], c[1], d[1], e[1]]);
    let r = sort5::<S>([a[2], b[2], c[2], d[2], e[2]]);
    let s = sort5::<S>([a[3], b[3], c[3], d[3], e[3]]);
    let t = sort5::<S>([a[4], b[4], c[4], d[4], e[4]]);
    let below = p[3].max(q[2]).max(r[1].max(s[0]));
    let above = q[4].min(r[3]).min(s[2].min(t[1]));
    sort3::<S>([below, sort5::<S>([p[4], q[3], r[2], s[1], t[0]])[2], above])[1]
}

/// Blends a row with its medians. `rows` are the three or five around it, and `out` is at least a vector long.
#[inline(always)]
pub fn filter_row<S: Simd>(simd: S, rows: &[&[f32]], share: f32, out: &mut [f32]) {
    let reach = rows.len() / 2;
    for x in (0..out.len()).step_by(S::f32s::LEN) {
        let x = x.min(out.len() - S::f32s::LEN);
        let median = if rows.len() == 3 { median3(simd, rows, x) } else { median5(simd, rows, x) };
        let blend = median * share + load(simd, rows[reach], x + reach) * (1.0 - share);
        blend.store_slice(&mut out[x..][..S::f32s::LEN]);
    }
}
