//! What grows with a tape, in two layers, so that copies which add to it still share what came before.

use std::sync::Arc;

/// Copies share each layer until one of them changes it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layers<T> {
    pub frozen: Option<Arc<T>>,
    pub top: Arc<T>,
}

impl<T: Clone + Default> Layers<T> {
    /// Ends the first layer, if it has not ended yet.
    pub fn freeze(&mut self) {
        if self.frozen.is_none() {
            self.frozen = Some(std::mem::take(&mut self.top));
        }
    }

    pub fn top_mut(&mut self) -> &mut T {
        Arc::make_mut(&mut self.top)
    }

    /// The earlier first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.frozen.iter().chain([&self.top]).map(|layer| &**layer)
    }
}

impl<T> Layers<Vec<T>> {
    pub fn len(&self) -> usize {
        self.frozen.as_ref().map_or(0, |frozen| frozen.len()) + self.top.len()
    }
}

impl<T> std::ops::Index<usize> for Layers<Vec<T>> {
    type Output = T;

    fn index(&self, index: usize) -> &T {
        let frozen = self.frozen.as_deref().map_or(&[][..], Vec::as_slice);
        frozen.get(index).unwrap_or_else(|| &self.top[index - frozen.len()])
    }
}
