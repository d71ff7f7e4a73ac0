//! States packed into words, and the table that numbers them.

use hashbrown::HashTable;

use super::machine::Cell;
use crate::model::Sort;
use crate::risk::plan::Clearing;

/// How many bits each field gets. Integers are declared without a useful range, so they start
/// narrow, and the exploration starts again when a value does not fit.
#[derive(Clone)]
pub struct Widths {
    pub integers: u32,
    /// The fields that take a whole cell, since they have held a mark.
    pub whole: Vec<usize>,
}

#[derive(Clone)]
pub struct Layout {
    pub words: usize,
    places: Vec<Place>,
}

#[derive(Clone, Copy)]
struct Place {
    word: usize,
    shift: u32,
    mask: u64,
    /// Added before packing, so that negative numbers fit.
    bias: i64,
}

/// A [`Clearing`] on packed states.
pub struct Eraser {
    /// For each word: the bits to test, their values, the bits to keep, and what to put in.
    words: Vec<[u64; 4]>,
}

/// Distinct rows of words, numbered in the order of their arrival.
pub struct Store {
    width: usize,
    words: Vec<u64>,
    index: HashTable<u32>,
}

impl Layout {
    pub fn new(sorts: impl IntoIterator<Item = Sort>, widths: &Widths) -> Layout {
        let (mut used, mut places) = (vec![0], Vec::new());
        for (field, sort) in sorts.into_iter().enumerate() {
            let bits = match sort {
                _ if widths.whole.contains(&field) => 64,
                Sort::Bool => 1,
                Sort::Int => widths.integers,
                Sort::Real => 64,
            };
            let word = used.iter().position(|used| used + bits <= 64).unwrap_or(used.len());
            used.resize(used.len().max(word + 1), 0);
            let bias = if bits == 1 || bits == 64 { 0 } else { 1 << (bits - 1) };
            places.push(Place { word, shift: used[word], mask: u64::MAX >> (64 - bits), bias });
            used[word] += bits;
        }
        Layout { words: used.len(), places }
    }

    #[inline]
    pub fn get(&self, state: &[u64], field: usize) -> Cell {
        let Place { word, shift, mask, bias } = self.places[field];
        ((state[word] >> shift & mask) as i64).wrapping_sub(bias)
    }

    /// False if the value does not fit.
    #[inline]
    pub fn set(&self, state: &mut [u64], field: usize, value: Cell) -> bool {
        let Place { word, shift, mask, bias } = self.places[field];
        let bits = value.wrapping_add(bias) as u64;
        state[word] = state[word] & !(mask << shift) | (bits & mask) << shift;
        bits <= mask
    }

    /// The bits of some fields.
    pub fn mask(&self, fields: impl IntoIterator<Item = usize>) -> Vec<u64> {
        let mut words = vec![0; self.words];
        for place in fields.into_iter().map(|field| self.places[field]) {
            words[place.word] |= place.mask << place.shift;
        }
        words
    }

    pub fn eraser(&self, clearing: &Clearing) -> Eraser {
        let (mut values, mut zeros) = (vec![0; self.words], vec![0; self.words]);
        for &(field, value) in &clearing.when {
            self.set(&mut values, field, Cell::from(value));
        }
        for &field in &clearing.dead {
            self.set(&mut zeros, field, 0);
        }
        let tested = self.mask(clearing.when.iter().map(|&(field, _)| field));
        let dead = self.mask(clearing.dead.iter().copied());
        let words = (0..self.words).map(|at| [tested[at], values[at], !dead[at], zeros[at]]);
        Eraser { words: words.collect() }
    }
}

impl Eraser {
    pub fn apply(&self, state: &mut [u64]) {
        if state.iter().zip(&self.words).all(|(word, [tested, value, ..])| word & tested == *value)
        {
            for (word, [.., kept, zero]) in state.iter_mut().zip(&self.words) {
                *word = *word & kept | zero;
            }
        }
    }
}

impl Store {
    pub fn new(width: usize) -> Store {
        Store { width, words: Vec::new(), index: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.index.len()
    }

    pub fn bytes(&self) -> usize {
        8 * self.words.len() + 5 * self.index.capacity()
    }

    pub fn get(&self, id: usize) -> &[u64] {
        &self.words[id * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u64]> + Clone {
        self.words.chunks_exact(self.width)
    }

    #[inline]
    pub fn find(&self, row: &[u64]) -> Option<u32> {
        self.index.find(hash(row), |&id| same(self.get(id as usize), row)).copied()
    }

    pub fn intern(&mut self, row: &[u64]) -> u32 {
        let (count, width, words) = (self.len() as u32, self.width, &self.words);
        let stored = |id: &u32| &words[*id as usize * width..][..width];
        let entry = self.index.entry(hash(row), |id| same(stored(id), row), |id| hash(stored(id)));
        let id = *entry.or_insert(count).get();
        if id == count {
            self.words.extend_from_slice(row);
        }
        id
    }
}

/// Rows are a word or two, for which a call of `memcmp` costs more than the comparison.
fn same(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).fold(0, |differ, (a, b)| differ | (a ^ b)) == 0
}

fn hash(row: &[u64]) -> u64 {
    row.iter().fold(0x243f_6a88_85a3_08d3, |hash, word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}
