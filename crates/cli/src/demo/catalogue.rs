//! A made-up shop whose products cluster by category and style, as real embeddings do.

use airship::Column;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(super) const DIM: usize = 96;
/// Products vary along this many hidden directions, and only a little along the rest.
const HIDDEN: usize = 16;
const CATEGORIES: [&str; 8] =
    ["boots", "sandals", "jackets", "shirts", "bags", "watches", "lamps", "chairs"];
const COLOURS: [&str; 6] = ["black", "white", "red", "green", "blue", "tan"];
const TAGS: [&str; 4] = ["sale", "new", "recycled", "handmade"];

pub(super) struct Catalogue {
    random: Xoshiro256PlusPlus,
    directions: Vec<[f32; HIDDEN]>,
    centres: Vec<[f32; HIDDEN]>,
}

impl Catalogue {
    pub(super) fn new() -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut catalogue = Self { random, directions: Vec::new(), centres: Vec::new() };
        catalogue.directions = (0..DIM).map(|_| catalogue.point()).collect();
        catalogue.centres = CATEGORIES.map(|_| catalogue.point()).to_vec();
        catalogue
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random.next_u32() as usize % bound
    }

    /// Roughly normal: the sum of three uniform values.
    fn normal(&mut self) -> f32 {
        (0..3).map(|_| self.below(2001) as f32 / 1000.0 - 1.0).sum()
    }

    fn point(&mut self) -> [f32; HIDDEN] {
        std::array::from_fn(|_| self.normal())
    }

    /// A new vector of the category with this number; 0 is boots.
    pub(super) fn vector(&mut self, category: usize) -> [f32; DIM] {
        let hidden = self.centres[category].map(|centre| centre + 0.8 * self.normal());
        std::array::from_fn(|i| {
            let along: f32 = self.directions[i].iter().zip(hidden).map(|(a, b)| a * b).sum();
            0.1 * along + 0.03 * self.normal()
        })
    }

    pub(super) fn products(&mut self, count: usize) -> (Vec<f32>, Vec<Column>) {
        let categories: Vec<usize> = (0..count).map(|_| self.below(CATEGORIES.len())).collect();
        let vectors = categories.iter().flat_map(|&category| self.vector(category)).collect();
        let tags = |_| TAGS.into_iter().filter(|_| self.below(5) == 0).collect::<Vec<_>>();
        let columns = vec![
            Column::text_lists("tags", (0..count).map(tags)),
            Column::texts("category", categories.iter().map(|&category| CATEGORIES[category])),
            Column::texts("colour", (0..count).map(|_| COLOURS[self.below(COLOURS.len())])),
            Column::floats("price", (0..count).map(|_| (500 + self.below(20_000)) as f64 / 100.0)),
            Column::booleans("in_stock", (0..count).map(|_| self.below(5) > 0)),
        ];
        (vectors, columns)
    }
}
