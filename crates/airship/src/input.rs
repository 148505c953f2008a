//! The input vectors of a build, borrowed or owned. Owned ones can be freed as they are stored.

use airship_distance::internal::permute;
use airship_distance::{ElementType, Error, Vectors, VectorsView};

/// The fewest floats that are returned to the allocator at a time.
const MIN_RELEASED: usize = 1 << 22;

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

    /// The vectors, permuted into `order`. Owned ones are freed as they are copied, so that none is
    /// held twice.
    pub(crate) fn into_stored(self, order: &[u32], element: ElementType) -> Result<Vectors, Error> {
        let Self::Owned { mut values, dim } = self else {
            return Ok(self.view()?.gather(order, element));
        };
        // Only the end of an allocation can be freed, so reverse the order and copy from the end.
        permute(&mut values, dim, order.iter().rev().copied().collect());
        Ok(Vectors::from_fn(element, dim, order.len(), |_, row| {
            row.copy_from_slice(values.drain(values.len() - dim..).as_slice());
            if values.capacity() - values.len() > MIN_RELEASED.max(values.len() / 32) {
                values.shrink_to_fit();
            }
        }))
    }
}
