//! The variables that one query depends on.
//!
//! Most clauses define a gate or a number from others, and can be met whatever those are. So a query
//! needs values only for what its assumptions and the asserted clauses lead to.

/// The stamp of a variable that every query depends on.
const ALWAYS: u32 = u32::MAX;

#[derive(Default)]
pub struct Cone {
    /// The operands of all variables, one after the other, and where those of each lie.
    operands: Vec<u32>,
    ranges: Vec<(u32, u32)>,
    stamps: Vec<u32>,
    query: u32,
    /// The variables of every query, then those of this one. Operands come before their users.
    members: Vec<u32>,
    lasting: usize,
    stack: Vec<(u32, bool)>,
}

impl Cone {
    pub fn add_variable(&mut self, operands: impl IntoIterator<Item = usize>) {
        self.ranges.push((0, 0));
        self.stamps.push(0);
        self.set_operands(self.stamps.len() - 1, operands);
    }

    /// For a variable that no query has used yet. Operands may form a cycle.
    pub fn set_operands(&mut self, var: usize, operands: impl IntoIterator<Item = usize>) {
        let start = self.operands.len() as u32;
        self.operands.extend(operands.into_iter().map(|var| var as u32));
        self.ranges[var] = (start, self.operands.len() as u32);
    }

    /// Forgets what only the last query needed.
    pub fn begin_query(&mut self) {
        self.members.truncate(self.lasting);
        self.query += 1;
    }

    pub fn include(&mut self, var: usize) {
        self.mark(var, self.query);
    }

    pub fn include_always(&mut self, var: usize) {
        self.begin_query();
        self.mark(var, ALWAYS);
        self.lasting = self.members.len();
    }

    #[inline]
    pub fn contains(&self, var: usize) -> bool {
        self.stamps[var] >= self.query
    }

    pub fn members(&self) -> &[u32] {
        &self.members
    }

    fn mark(&mut self, root: usize, stamp: u32) {
        self.stack.push((root as u32, false));
        while let Some((var, operands_done)) = self.stack.pop() {
            let index = var as usize;
            if operands_done {
                self.members.push(var);
            } else if self.stamps[index] < stamp {
                self.stamps[index] = stamp;
                self.stack.push((var, true));
                let (start, end) = self.ranges[index];
                for &operand in &self.operands[start as usize..end as usize] {
                    if self.stamps[operand as usize] < stamp {
                        self.stack.push((operand, false));
                    }
                }
            }
        }
    }
}
