//! Batcher's merge exchange (Knuth, TAOCP 3, algorithm 5.2.2 M): a fixed list of comparisons that sorts any input,
//! so each lane of a vector can sort a different pixel.

use fearless_simd::prelude::*;

pub struct Network {
    pairs: Vec<(u32, u32)>,
}

impl Network {
    pub fn new(length: usize) -> Self {
        let mut pairs = Vec::new();
        let top = length.next_power_of_two() / 2;
        for p in std::iter::successors(Some(top), |p| Some(p / 2)).take_while(|&p| p > 0) {
            let (mut q, mut r, mut distance) = (top, 0, p);
            loop {
                pairs.extend((0..length - distance).filter(|i| i & p == r).map(|i| (i as u32, (i + distance) as u32)));
                if q == p {
                    break;
                }
                (distance, q, r) = (q - p, q / 2, p);
            }
        }
        Self { pairs }
    }

    #[inline(always)]
    pub fn sort<S: Simd>(&self, values: &mut [S::f32s]) {
        for &(low, high) in &self.pairs {
            let (a, b) = (values[low as usize], values[high as usize]);
            values[low as usize] = a.min(b);
            values[high as usize] = a.max(b);
        }
    }
}
