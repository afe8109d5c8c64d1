use crate::support::{Image, image, levels, normal};
use starpipe_kernels::Level;
use starpipe_kernels::stars::{Search, Star, find, summits};

const SKY: f32 = 0.05;
const FWHM_PER_SIGMA: f32 = 2.354_82;
const SEARCH: Search = Search { threshold: 5.0, min_roundness: 0.5, max_stars: 1000 };

/// Twelve stars at different fractions of a pixel, brightest first.
fn planted(major: f32, minor: f32) -> Vec<Star> {
    let star = |index: usize| Star {
        x: 40.0 + 60.27 * (index % 4) as f32,
        y: 40.0 + 55.41 * (index / 4) as f32 + 0.13 * index as f32,
        flux: 0.4 * major * minor * 0.9f32.powi(index as i32),
        major,
        minor,
        background: SKY,
        significance: 0.0,
    };
    (0..12).map(star).collect()
}

fn sky(stars: &[Star]) -> Image {
    let mut random = fastrand::Rng::with_seed(3);
    let light = |star: &Star, x: usize, y: usize| {
        let (long, short) = (star.major / FWHM_PER_SIGMA, star.minor / FWHM_PER_SIGMA);
        let (dx, dy) = (x as f32 - star.x, y as f32 - star.y);
        // The long axis is tilted.
        let exponent = ((0.8 * dx + 0.6 * dy) / long).powi(2) + ((0.8 * dy - 0.6 * dx) / short).powi(2);
        star.flux / (std::f32::consts::TAU * long * short) * (-exponent / 2.0).exp()
    };
    image(263, 200, 1, |x, y, _| {
        (SKY + 3e-4 * normal(&mut random) + stars.iter().map(|star| light(star, x, y)).sum::<f32>()).min(1.0)
    })
}

fn found(level: Level, sky: &Image, search: Search) -> Vec<Star> {
    let mut stars = find(level, &sky.view(), search, &mut vec![f32::NAN; sky.shape().samples()]);
    stars.sort_by(|a, b| b.flux.total_cmp(&a.flux));
    stars
}

fn distance(a: &Star, b: &Star) -> f32 {
    (a.x - b.x).hypot(a.y - b.y)
}

#[test]
fn measures_planted_gaussians() {
    // Sums over pixels alias at a width of two, where the result swings by 3% with the star's place in its pixel.
    for (major, minor, slack) in [(2.0, 2.0, 0.04), (3.2, 3.2, 0.02), (4.5, 3.0, 0.02), (7.0, 7.0, 0.02)] {
        let planted = planted(major, minor);
        let sky = sky(&planted);
        for level in levels() {
            let found = found(level, &sky, SEARCH);
            assert_eq!(found.len(), planted.len(), "{level:?}, FWHM {major}");
            for (found, planted) in found.iter().zip(&planted) {
                let ratios =
                    [found.flux / planted.flux, found.major / major, found.minor / minor, found.background / SKY];
                let close = distance(found, planted) < 0.02 && ratios.iter().all(|ratio| (ratio - 1.0).abs() < slack);
                assert!(close, "{level:?}: {found:?} for {planted:?}");
            }
        }
    }
}

#[test]
fn noise_hot_pixels_and_blank_frames_hold_no_stars() {
    let mut hot = sky(&[]);
    for index in 0..40 {
        hot.row_mut(0, 25 + 4 * index)[25 + index * 37 % 210] = 0.06 + 0.02 * index as f32;
    }
    for level in levels() {
        for frame in [&sky(&[]), &hot, &image(100, 100, 1, |_, _, _| 0.0), &image(100, 100, 1, |_, _, _| 0.5)] {
            assert_eq!(found(level, frame, SEARCH), [], "{level:?}");
        }
    }
}

#[test]
fn a_saturated_star_is_found_once() {
    let star = Star { flux: 200.0, ..planted(4.0, 4.0)[5] };
    for level in levels() {
        let found = found(level, &sky(&[star]), SEARCH);
        assert!(found.len() == 1 && distance(&found[0], &star) < 0.1, "{level:?}: {found:?}");
    }
}

#[test]
fn the_search_leaves_out_streaks_and_keeps_the_brightest() {
    let round = planted(3.0, 3.0);
    for level in levels() {
        assert_eq!(found(level, &sky(&planted(7.0, 2.5)), SEARCH), [], "{level:?}");
        let few = found(level, &sky(&round), Search { max_stars: 3, ..SEARCH });
        assert!(few.len() == 3 && few.iter().zip(&round).all(|(a, b)| distance(a, b) < 0.02), "{level:?}: {few:?}");
    }
}

#[test]
fn summits_separate_a_close_pair_but_not_a_single_star() {
    let mut stars = planted(3.0, 3.0);
    stars.push(Star { x: stars[0].x + 5.0, flux: 0.7 * stars[0].flux, ..stars[0] });
    let sky = sky(&stars);
    for level in levels() {
        let found = summits(level, &sky.view(), Search { threshold: 8.0, ..SEARCH }, &mut vec![0.0; sky.data().len()]);
        assert_eq!(found.len(), stars.len(), "{level:?}");
        for star in &stars {
            assert!(found.iter().any(|summit| distance(summit, star) < 1.0), "{level:?}: {star:?}");
        }
    }
}
