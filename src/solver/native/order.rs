//! The variables to decide on, those of recent conflicts first (VSIDS, in a binary heap).

const ABSENT: u32 = u32::MAX;
const DECAY: f64 = 0.95;

#[derive(Default)]
pub struct Order {
    activity: Vec<f64>,
    position: Vec<u32>,
    heap: Vec<u32>,
    /// What the latest conflict adds to an activity, less 1.
    bonus: f64,
}

impl Order {
    pub fn add_variable(&mut self) {
        self.activity.push(0.0);
        self.position.push(ABSENT);
    }

    pub fn clear(&mut self) {
        self.heap.drain(..).for_each(|var| self.position[var as usize] = ABSENT);
    }

    pub fn insert(&mut self, var: usize) {
        if self.position[var] == ABSENT {
            self.heap.push(var as u32);
            self.rise(var, self.heap.len() - 1);
        }
    }

    pub fn pop(&mut self) -> Option<usize> {
        let top = *self.heap.first()? as usize;
        let last = self.heap.pop()? as usize;
        self.position[top] = ABSENT;
        if !self.heap.is_empty() {
            self.sink(last);
        }
        Some(top)
    }

    pub fn bump(&mut self, var: usize) {
        self.activity[var] += self.bonus + 1.0;
        if self.position[var] != ABSENT {
            self.rise(var, self.position[var] as usize);
        }
    }

    pub fn decay(&mut self) {
        self.bonus = (self.bonus + 1.0) / DECAY;
        if self.bonus > 1e200 {
            self.activity.iter_mut().for_each(|activity| *activity /= self.bonus);
            self.bonus = 0.0;
        }
    }

    fn rise(&mut self, var: usize, mut at: usize) {
        while at > 0 && self.activity_at((at - 1) / 2) < self.activity[var] {
            self.place(self.heap[(at - 1) / 2] as usize, at);
            at = (at - 1) / 2;
        }
        self.place(var, at);
    }

    fn sink(&mut self, var: usize) {
        let mut at = 0;
        while 2 * at + 1 < self.heap.len() {
            let mut child = 2 * at + 1;
            if child + 1 < self.heap.len() && self.activity_at(child + 1) > self.activity_at(child)
            {
                child += 1;
            }
            if self.activity_at(child) <= self.activity[var] {
                break;
            }
            self.place(self.heap[child] as usize, at);
            at = child;
        }
        self.place(var, at);
    }

    fn activity_at(&self, at: usize) -> f64 {
        self.activity[self.heap[at] as usize]
    }

    fn place(&mut self, var: usize, at: usize) {
        self.heap[at] = var as u32;
        self.position[var] = at as u32;
    }
}
