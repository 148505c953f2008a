//! Distances on the globe, and the bounding box of a circle there. Angles are in degrees.

use std::ops::RangeInclusive;

/// The Earth's mean radius, in metres.
const RADIUS: f64 = 6_371_008.8;
/// A box is this many degrees too wide, about a metre, so that rounding leaves out no row.
const MARGIN: f64 = 1e-5;

pub(super) fn is_latitude(degrees: f64) -> bool {
    degrees.abs() <= 90.0
}

/// The metres between two points, by the haversine formula. `None` unless both are on the globe.
pub(super) fn distance(
    [latitude, longitude, other_latitude, other_longitude]: [f64; 4],
) -> Option<f64> {
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let east = other_longitude - longitude;
    (is_latitude(latitude) && is_latitude(other_latitude) && east.is_finite()).then(|| {
        let widths = latitude.to_radians().cos() * other_latitude.to_radians().cos();
        let square = haversine(other_latitude - latitude) + widths * haversine(east);
        2.0 * RADIUS * square.min(1.0).sqrt().asin()
    })
}

/// The latitudes of the points within `metres` of a centre, and ranges that hold their longitudes.
pub(super) fn bounding_box(
    [latitude, longitude]: [f64; 2],
    metres: f64,
) -> (RangeInclusive<f64>, Vec<RangeInclusive<f64>>) {
    let angle = (metres.max(0.0) / RADIUS).to_degrees() + MARGIN;
    let latitudes = latitude - angle..=latitude + angle;
    // A circle that holds a pole has every longitude. A centre's of many turns has lost its precision.
    if latitude.abs() + angle >= 90.0 || longitude.abs() > 360.0 {
        return (latitudes, vec![f64::MIN..=f64::MAX]);
    }
    let width =
        (angle.to_radians().sin() / latitude.to_radians().cos()).min(1.0).asin().to_degrees();
    // Longitudes may run from -180 or from 0, and the circle may cross either seam.
    let turns = (-2..=2).map(|turns| longitude + 360.0 * f64::from(turns));
    let beyond = [f64::MIN..=-360.0, 360.0..=f64::MAX];
    (latitudes, turns.map(|middle| middle - width..=middle + width).chain(beyond).collect())
}
