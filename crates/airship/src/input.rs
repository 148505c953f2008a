//! The vectors of a build, borrowed or handed over.

use airship_distance::internal::permute;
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
