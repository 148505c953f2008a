//! An out-of-core build: the vectors stay in mapped temporary files, so that a build or a writer
//! keeps within a memory limit.

use std::cell::OnceCell;
use std::path::PathBuf;

use airship_build::internal::{Needs, Recipe, Unencoded, inverse};
use airship_distance::VectorsView;

use crate::Error;
use crate::file::{Move, Shape, Spilled};

/// A memory limit in bytes, and the folder for temporary files.
#[derive(Clone)]
pub(crate) struct Limit {
    pub(crate) memory: usize,
    pub(crate) folder: PathBuf,
}

/// A writer keeps new vectors in memory only up to the limit divided by this, because linking them
/// makes several copies.
const HELD_ONE_IN: usize = 8;

impl Limit {
    /// Whether a writer may keep `bytes` of vectors in memory.
    pub(crate) fn holds(&self, bytes: usize) -> bool {
        bytes <= self.memory / HELD_ONE_IN
    }

    /// Copies vectors to a temporary file. It buffers a quarter of the limit, so call it before the
    /// build has taken any memory.
    pub(crate) fn spill<'a>(
        &self,
        shape: Shape,
        moves: impl Iterator<Item = Move<'a>>,
    ) -> Result<Spilled, Error> {
        Spilled::new(&self.folder, self.memory / 4, shape, moves)
    }

    /// Builds within the limit, of which the caller already uses `held` bytes. Also returns the
    /// vectors in slot order.
    pub(crate) fn build(
        &self,
        recipe: Recipe<'_>,
        input: VectorsView<'_>,
        held: usize,
    ) -> Result<(Unencoded, Spilled), Error> {
        let shape = Shape { element: recipe.element, dim: input.dim(), rows: input.rows() };
        let in_place = (0..shape.rows as u32).map(|row| (input, row, row));
        let narrowed = recipe.narrows(input).then(|| self.spill(shape, in_place)).transpose()?;
        let input = narrowed.as_ref().map_or(input.on_disk(true), Spilled::view);
        let stored = OnceCell::new();
        let store = |order: &[u32], memory| {
            (recipe.watch.phase)("ordering");
            let moves = (0..).zip(inverse(order)).map(|(row, slot)| (input, row, slot));
            let spilled = Spilled::new(&self.folder, memory, shape, moves).map_err(Failure)?;
            Ok(stored.get_or_init(|| spilled).view())
        };
        let parts = recipe
            .build_within(input, [self.memory, held], store)
            .map_err(|Failure(error)| error)?;
        Ok((parts, stored.into_inner().expect("the build has stored them")))
    }
}

/// Keeps the conversion from the internal [`Needs`] out of the public interface of [`Error`].
struct Failure(Error);

impl From<Needs> for Failure {
    fn from(Needs(needed): Needs) -> Self {
        Self(Error::TooLittleMemory { needed })
    }
}
