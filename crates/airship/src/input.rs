//! The vectors of a build, borrowed or handed over.

use airship_distance::{ElementType, Error, Vectors, VectorsView};

/// The values given back to the system at a time.
const RELEASED: usize = 1 << 22;

pub(crate) enum Input<'a> {
    Borrowed(Result<VectorsView<'a>, Error>),
    Owned { values: Vec<f32>, dim: usize },
}

impl Input<'_> {
    pub(crate) fn view(&self) -> Result<VectorsView<'_>, Error> {
        match self {
            Self::Borrowed(view) => view.clone(),
            Self::Owned { values, dim } => VectorsView::new(values, *dim),
        }
    }

    /// The rows in `order`. Owned ones are freed as they are copied, so that none is held twice.
    pub(crate) fn into_stored(self, order: &[u32], element: ElementType) -> Result<Vectors, Error> {
        let Self::Owned { mut values, dim } = self else {
            return Ok(self.view()?.gather(order, element));
        };
        // Only the end of an allocation can be freed, so the first rows must come to lie there.
        permute(&mut values, dim, order.iter().rev().copied().collect());
        Ok(Vectors::from_fn(element, dim, order.len(), |_, row| {
            row.copy_from_slice(values.drain(values.len() - dim..).as_slice());
            if values.capacity() - values.len() > RELEASED.max(values.len() / 32) {
                values.shrink_to_fit();
            }
        }))
    }
}

/// Moves row `sources[at]` to `at`, following each cycle of the permutation in turn.
fn permute(values: &mut [f32], dim: usize, mut sources: Vec<u32>) {
    let mut first = vec![0.0; dim];
    for start in 0..sources.len() {
        first.copy_from_slice(&values[start * dim..][..dim]);
        let mut at = start;
        loop {
            let source = std::mem::replace(&mut sources[at], at as u32) as usize;
            if source == start {
                break;
            }
            values.copy_within(source * dim..(source + 1) * dim, at * dim);
            at = source;
        }
        values[at * dim..][..dim].copy_from_slice(&first);
    }
}
