//! Draws queries beside their answers, as SVG.

/// Fewer greys make a smaller file: there is one path for each.
const GREYS: usize = 16;
const SIDE: usize = 112;
const GAP: usize = 16;
/// The room above an image for the strip's title and the image's caption.
const HEADING: usize = 48;
const CAPTIONS: [&str; 4] = ["query", "first", "second", "third"];

/// A title, and the square images of a query and its answers, with values from 0 to 255.
pub(crate) type Strip = (&'static str, Vec<Vec<f32>>);

pub(crate) fn svg(strips: &[Strip]) -> String {
    let width = CAPTIONS.len() * (SIDE + GAP) + GAP;
    let height = strips.len() * (HEADING + SIDE) + GAP;
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         font-family='sans-serif' font-size='13' shape-rendering='crispEdges'>\n\
         <rect width='{width}' height='{height}' fill='white'/>\n"
    );
    for (row, (title, images)) in strips.iter().enumerate() {
        let top = row * (HEADING + SIDE) + HEADING;
        svg += &format!("<text x='{GAP}' y='{}' font-weight='bold'>{title}</text>\n", top - 24);
        for (column, (caption, pixels)) in CAPTIONS.iter().zip(images).enumerate() {
            let left = GAP + column * (SIDE + GAP);
            svg += &format!("<text x='{left}' y='{}'>{caption}</text>\n", top - 6);
            svg += &image(left, top, pixels);
        }
    }
    svg + "</svg>\n"
}

fn image(left: usize, top: usize, pixels: &[f32]) -> String {
    let side = pixels.len().isqrt();
    let mut paths = vec![String::new(); GREYS];
    for (at, &pixel) in pixels.iter().enumerate() {
        let grey = usize::from(pixel as u8) * GREYS / 256;
        paths[grey] += &format!("M{} {}h1v1h-1z", at % side, at / side);
    }
    let scale = SIDE as f64 / side as f64;
    let mut svg = format!("<g transform='translate({left} {top}) scale({scale})'>\n");
    // The background stands for the darkest grey, which most pixels have.
    svg += &format!("<rect width='{side}' height='{side}'/>\n");
    for (grey, path) in paths.iter().enumerate().skip(1).filter(|(_, path)| !path.is_empty()) {
        svg += &format!(
            "<path fill='#{0:02x}{0:02x}{0:02x}' d='{path}'/>\n",
            grey * 255 / (GREYS - 1)
        );
    }
    svg + "</g>\n"
}
