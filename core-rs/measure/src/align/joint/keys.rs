//! The key frames: few enough to be fitted together, and as different as can be in where they point.

use super::View;
use crate::align::distance;
use crate::median_of;

/// A frame with fewer stars determines its own homography too poorly to say anything of the optics.
const MIN_STARS: usize = 30;
/// A frame with less than this share of the usual number of stars is passed over for clearer ones.
const MIN_STAR_SHARE: f32 = 0.25;
/// This many are taken in any case. More would add little to a fit of some dozen terms.
const MIN_KEYS: usize = 10;
/// The cost of a fit grows with the cube of this.
const MAX_KEYS: usize = 150;
/// Further keys are taken until each frame's corners are within this share of its diagonal from a key's.
const COVERED: f32 = 0.1;

/// Picks the key frames: first the reference, and then each time the frame that points least like those picked so far.
/// There are none if the reference has too few stars.
pub fn choose(views: &[View], reference: usize) -> Vec<&View> {
    if views[reference].stars.len() < MIN_STARS {
        return Vec::new();
    }
    let usual = median_of(&mut views.iter().map(|view| view.stars.len() as f32).collect::<Vec<_>>());
    let enough = MIN_STARS.max((MIN_STAR_SHARE * usual) as usize);
    let others = views.iter().enumerate().filter(|&(index, view)| index != reference && view.stars.len() >= enough);
    let mut candidates: Vec<(&View, f32)> = others.map(|(_, view)| (view, f32::INFINITY)).collect();

    let mut keys = vec![&views[reference]];
    while keys.len() < MAX_KEYS {
        let newest = keys[keys.len() - 1];
        for (view, nearest) in &mut candidates {
            *nearest = nearest.min(unlikeness(view, newest));
        }
        let furthest = (0..candidates.len()).max_by(|&a, &b| candidates[a].1.total_cmp(&candidates[b].1));
        match furthest {
            Some(index) if keys.len() < MIN_KEYS || candidates[index].1 > COVERED => {
                keys.push(candidates.swap_remove(index).0);
            }
            _ => break,
        }
    }
    keys
}

/// How far two opposite corners of a frame lie from those of another, as a share of its diagonal.
pub fn unlikeness(view: &View, other: &View) -> f32 {
    if view.instrument != other.instrument {
        return f32::INFINITY;
    }
    let corners = [(0.0, 0.0), (view.size.0 as f32, view.size.1 as f32)];
    let own = corners.map(|corner| view.rough.apply(corner));
    let others = corners.map(|corner| other.rough.apply(corner));
    distance(own[0], others[0]).max(distance(own[1], others[1])) / distance(own[0], own[1])
}
