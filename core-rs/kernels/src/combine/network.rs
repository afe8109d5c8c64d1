//! Bitonic sorting (Batcher 1968): a fixed list of comparisons that sorts any input, so each lane of a vector can
//! sort a different pixel. Three stages at a time are done on eight vectors in registers, which saves most stores.

use fearless_simd::prelude::*;

/// Puts each pair of variables in order. Variables, unlike an array, are sure to stay in registers.
macro_rules! order {
    ($($low:ident $high:ident),*) => {
        $(($low, $high) = ($low.min($high), $low.max($high));)*
    };
}

/// What is done to one group of eight places.
#[derive(Clone, Copy)]
enum Stages {
    /// They are sorted completely.
    Sort,
    /// The first three stages of a merge, in which the second run is compared with the first from its far end.
    StartMerge,
    /// One, two or three later stages of a merge, at halving distances.
    Merge(u32),
}

/// The comparisons that sort a list of one length, as groups of eight places.
pub struct Network {
    groups: Vec<(Stages, [u32; 8])>,
}

impl Network {
    /// The network for `length` values. Places beyond them all stand for one more slot, which holds a value above all
    /// others and never changes.
    pub fn new(length: usize) -> Self {
        let mut groups = Vec::new();
        let mut add = |stages: Stages, places: [usize; 8]| {
            if places[1] < length {
                groups.push((stages, places.map(|place| place.min(length) as u32)));
            }
        };
        (0..length).step_by(8).for_each(|first| add(Stages::Sort, std::array::from_fn(|index| first + index)));
        for size in std::iter::successors(Some(16), |size| Some(2 * size)).take_while(|size| size / 2 < length) {
            for start in (0..length - size / 2).step_by(size) {
                let step = size / 8;
                for offset in 0..step {
                    let place =
                        |index: usize| start + index * step + if index < 4 { offset } else { step - 1 - offset };
                    add(Stages::StartMerge, std::array::from_fn(place));
                }
                let mut run = step;
                while run > 1 {
                    let stages = run.ilog2().min(3);
                    let step = (run / 8).max(1);
                    for first in (start..start + size).step_by(8 * step).flat_map(|first| first..first + step) {
                        add(Stages::Merge(stages), std::array::from_fn(|index| first + index * step));
                    }
                    run >>= stages;
                }
            }
        }
        Self { groups }
    }

    /// Sorts all but the last of `values`, which must be above the others.
    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [S::f32s]) {
        for (stages, places) in &self.groups {
            let places = places.map(|place| place as usize);
            let mut a = values[places[0]];
            let mut b = values[places[1]];
            let mut c = values[places[2]];
            let mut d = values[places[3]];
            let mut e = values[places[4]];
            let mut f = values[places[5]];
            let mut g = values[places[6]];
            let mut h = values[places[7]];
            match *stages {
                // This is the best known network for eight (Knuth, TAOCP 3, section 5.3.4).
                Stages::Sort => {
                    order!(a c, b d, e g, f h, a e, b f, c g, d h, a b, c d, e f, g h, c e, d f, b e, d g, b c, d e, f g);
                }
                Stages::StartMerge => {
                    order!(a h, b g, c f, d e, a c, b d, e g, f h, a b, c d, e f, g h);
                }
                Stages::Merge(stages) => {
                    if stages >= 3 {
                        order!(a e, b f, c g, d h);
                    }
                    if stages >= 2 {
                        order!(a c, b d, e g, f h);
                    }
                    order!(a b, c d, e f, g h);
                }
            }
            values[places[0]] = a;
            values[places[1]] = b;
            values[places[2]] = c;
            values[places[3]] = d;
            values[places[4]] = e;
            values[places[5]] = f;
            values[places[6]] = g;
            values[places[7]] = h;
        }
    }
}
