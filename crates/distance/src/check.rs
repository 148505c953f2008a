//! Validation of rows before they are indexed, and the choice of element type to store them in.

use bytemuck::cast_slice;

use crate::{ElementType, Error, Fault, Metric, Simd, VectorsView, f16};

impl ElementType {
    /// Checks that this type can store all of `values`, and reports the first that it cannot.
    pub(crate) fn check(self, values: &[f32]) -> Result<(), Fault> {
        // A fold has no early exit, so the usual case, in which all are valid, vectorises.
        if values.iter().fold(true, |all, &value| all & self.can_store(value)) {
            return Ok(());
        }
        let dimension = values.iter().take_while(|&&value| self.can_store(value)).count();
        Err(Fault::OutOfRange { dimension, element: self })
    }
}

impl VectorsView<'_> {
    /// Checks that every row has finite distances under `metric`. The error names the first bad
    /// row.
    pub fn check(&self, metric: Metric) -> Result<(), Error> {
        self.check_as(metric, ElementType::F32)
    }

    /// Validates the rows like [`check`](Self::check), and returns the element type to store them
    /// in: `wanted` if given, `Bits` under Hamming distance, and otherwise the narrowest lossless
    /// type.
    #[doc(hidden)]
    pub fn stored_as(
        &self,
        metric: Metric,
        wanted: Option<ElementType>,
    ) -> Result<ElementType, Error> {
        let element = match (wanted, metric) {
            (Some(element), _) => element,
            (None, Metric::Hamming) => ElementType::Bits,
            (None, _) => return self.check(metric).map(|()| self.narrowest()),
        };
        if (element == ElementType::Bits) != (metric == Metric::Hamming) {
            return Err(Error::Element { element, metric });
        }
        self.check_as(metric, element).map(|()| element)
    }

    fn check_as(&self, metric: Metric, element: ElementType) -> Result<(), Error> {
        let (simd, mut values) = (Simd::best(), vec![0.0; self.dim()]);
        (0..self.rows()).try_for_each(|row| {
            self.read(row, &mut values);
            let norm = simd.dot(&values, &values)?;
            let checked =
                metric.check(norm, &values, self.element()).and_then(|()| element.check(&values));
            let vanishes = || {
                values.iter().all(|&value| f16::from_f32(value) == f16::ZERO)
                    && values.iter().any(|&value| value != 0.0)
            };
            match checked {
                Ok(()) if element == ElementType::F16 && vanishes() => Err(Fault::Vanishes),
                other => other,
            }
            .map_err(|fault| Error::Row { row, fault })
        })
    }

    /// `U8` or `I8` if the rows are `f32` and every value fits exactly; otherwise their own type.
    fn narrowest(&self) -> ElementType {
        let holds_all = |element: &ElementType| {
            cast_slice(self.as_bytes()).iter().all(|&value: &f32| element.can_store(value))
        };
        let narrower = [ElementType::U8, ElementType::I8].into_iter();
        narrower
            .filter(|_| self.element() == ElementType::F32)
            .find(holds_all)
            .unwrap_or(self.element())
    }
}
