//! The classic demosaicing methods, for those who ask for them. RCD is sharper and faster than any of them.

use super::plane::{GREEN, Plane, Rgb, Site};

/// The most pixels on each side that any of these methods reads.
pub const HALO: usize = 6;

const AXES: [(isize, isize); 2] = [(1, 0), (0, 1)];
const DIAGONALS: [(isize, isize); 2] = [(1, 1), (1, -1)];

/// The mean of the two neighbours along a line.
fn mean_of_neighbours(value: impl Fn(Site) -> f32, site: Site, (x, y): (isize, isize)) -> f32 {
    (value(site.offset(x, y)) + value(site.offset(-x, -y))) / 2.0
}

/// Each colour's mean among the nearest sites that have it.
pub fn bilinear_at(value: impl Fn(Site) -> f32, site: Site) -> Rgb {
    let mut rgb = [value(site); 3];
    let mean = |line| mean_of_neighbours(&value, site, line);
    if site.colour() == GREEN {
        AXES.into_iter().for_each(|(x, y)| rgb[site.offset(x, y).colour()] = mean((x, y)));
    } else {
        rgb[GREEN] = (mean(AXES[0]) + mean(AXES[1])) / 2.0;
        rgb[2 - site.colour()] = (mean(DIAGONALS[0]) + mean(DIAGONALS[1])) / 2.0;
    }
    rgb
}

/// Bilinear interpolation of each colour on its own.
pub fn bilinear(mosaic: &Plane<f32>) -> Plane<Rgb> {
    mosaic.map(HALO, |site| bilinear_at(|site| mosaic[site], site))
}

/// Variable number of gradients (Chang, Cheung and Pang 1999): takes the colour differences from the smoothest of
/// eight directions.
pub fn vng(mosaic: &Plane<f32>) -> Plane<Rgb> {
    const DIRECTIONS: [(isize, isize); 8] = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
    let estimates = mosaic.map(HALO - 1, |site| bilinear_at(|site| mosaic[site], site));
    mosaic.map(HALO, |site| {
        let gradients = DIRECTIONS.map(|(x, y)| {
            let step = |from: Site| (mosaic[from.offset(x, y)] - mosaic[from.offset(-x, -y)]).abs();
            let beside = if x == 0 || y == 0 {
                (step(site.offset(y, x))
                    + step(site.offset(-y, -x))
                    + step(site.offset(x + y, y + x))
                    + step(site.offset(x - y, y - x)))
                    / 2.0
            } else {
                step(site.offset(x, 0)) + step(site.offset(0, y))
            };
            step(site) + step(site.offset(x, y)) + beside
        });
        let (min_gradient, max_gradient) =
            gradients.iter().fold((f32::MAX, 0.0f32), |(low, high), &gradient| (low.min(gradient), high.max(gradient)));
        let own = site.colour();
        let mut sums = [0.0; 3];
        let mut count = 0.0;
        for (&(x, y), _) in
            DIRECTIONS.iter().zip(gradients).filter(|(_, gradient)| *gradient <= min_gradient + max_gradient / 2.0)
        {
            let mut rgb = estimates[site.offset(x, y)];
            if site.offset(x, y).colour() != own {
                rgb[own] = (mosaic[site] + mosaic[site.offset(2 * x, 2 * y)]) / 2.0;
            }
            sums = [0, 1, 2].map(|colour| sums[colour] + rgb[colour]);
            count += 1.0;
        }
        sums.map(|sum| mosaic[site] + (sum - sums[own]) / count)
    })
}

/// Green along a line, corrected by the curvature of the site's own colour (Hamilton and Adams 1997).
fn green_along(mosaic: &Plane<f32>, site: Site, (x, y): (isize, isize)) -> f32 {
    if site.colour() == GREEN {
        return mosaic[site];
    }
    let before = mosaic[site.offset(-x, -y)];
    let after = mosaic[site.offset(x, y)];
    let curvature = mosaic[site] - mean_of_neighbours(|site| mosaic[site], site, (2 * x, 2 * y));
    ((before + after + curvature) / 2.0).max(before.min(after)).min(before.max(after))
}

/// Red and blue, from their differences to a whole green plane.
fn around_green(mosaic: &Plane<f32>, green: &Plane<f32>, site: Site) -> Rgb {
    bilinear_at(|site| mosaic[site] - green[site], site).map(|difference| green[site] + difference)
}

/// Patterned pixel grouping (Lin 2003): every colour along the line on which it changes least.
pub fn ppg(mosaic: &Plane<f32>) -> Plane<Rgb> {
    let green = mosaic.map(3, |site| {
        let [across, down] = AXES.map(|(x, y)| {
            let step = |from: isize, to: isize| {
                (mosaic[site.offset(from * x, from * y)] - mosaic[site.offset(to * x, to * y)]).abs()
            };
            3.0 * (step(-2, 0) + step(0, 2) + step(-1, 1)) + 2.0 * (step(-3, -1) + step(1, 3))
        });
        green_along(mosaic, site, AXES[usize::from(down < across)])
    });
    mosaic.map(HALO, |site| {
        let mut rgb = around_green(mosaic, &green, site);
        if site.colour() != GREEN {
            let [falling, rising] = DIAGONALS.map(|(x, y)| {
                let before = site.offset(-x, -y);
                let after = site.offset(x, y);
                (mosaic[before] - mosaic[after]).abs()
                    + (green[before] - green[site]).abs()
                    + (green[after] - green[site]).abs()
            });
            let line = DIAGONALS[usize::from(rising < falling)];
            rgb[2 - site.colour()] = green[site] + mean_of_neighbours(|site| mosaic[site] - green[site], site, line);
        }
        rgb
    })
}

/// Adaptive homogeneity-directed (Hirakawa and Parks 2005): interpolates along the rows and along the columns, and
/// keeps whichever result is more homogeneous around each pixel.
pub fn ahd(mosaic: &Plane<f32>) -> Plane<Rgb> {
    let candidates = AXES.map(|line| {
        let green = mosaic.map(2, |site| green_along(mosaic, site, line));
        mosaic.map(3, |site| around_green(mosaic, &green, site))
    });
    // Camera colours have no defined relation to CIELAB, so its form is applied to them as they are.
    let labs = candidates.each_ref().map(|rgb| {
        rgb.map(3, |site| {
            let [red, green, blue] = rgb[site].map(f32::cbrt);
            [green, 5.0 * (red - green), 2.0 * (green - blue)]
        })
    });
    // How many more similar neighbours a pixel has in the result along rows than in the one along columns.
    let homogeneity_lead = mosaic.map(4, |site| {
        let [across, down] = labs.each_ref().map(|lab| {
            [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(x, y)| {
                let [light, a, b] = [0, 1, 2].map(|part| lab[site][part] - lab[site.offset(x, y)][part]);
                [light.abs(), a * a + b * b]
            })
        });
        let limits = [0, 1].map(|part| across[0][part].max(across[1][part]).min(down[2][part].max(down[3][part])));
        let count_similar = |distances: [[f32; 2]; 4]| {
            distances.iter().filter(|distance| distance[0] <= limits[0] && distance[1] <= limits[1]).count() as i8
        };
        count_similar(across) - count_similar(down)
    });
    mosaic.map(HALO, |site| {
        let lead: i8 = (-1..=1)
            .flat_map(|y| (-1..=1).map(move |x| (x, y)))
            .map(|(x, y)| homogeneity_lead[site.offset(x, y)])
            .sum();
        let share = f32::from(lead.signum() + 1) / 2.0;
        [0, 1, 2].map(|colour| share * candidates[0][site][colour] + (1.0 - share) * candidates[1][site][colour])
    })
}
