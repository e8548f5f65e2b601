//! What the divisions of a dump mean.
//!
//! didppy dumps `a / b` and `a // b` of whole numbers alike, and writes `2.0` as `2`. Wherever a
//! continuous number may stand, such a division is therefore *open*, and the reader `marks` it.
//! Once the model is read, each of its `parts` is settled by the first of these that applies:
//!
//! 1. `proofs` shows that both meanings come to the same.
//! 2. If the Python module holds the `live` model, an `inquiry` asks it for values in random `states`.
//! 3. The very operand of a rounding is real, since didppy rounds continuous numbers only.
//! 4. A dual bound or a dominance is weakened, so that it holds in every reading.
//! 5. The model is refused.

mod inquiry;
mod live;
mod marks;
mod parts;
mod proofs;
mod states;

use inquiry::Inquiry;
pub(in crate::problems::dypdl) use live::LiveModel;
pub(super) use marks::mark;
use marks::{Meaning, open, reading, resolve, rounded, walk};
use parts::Part;
use proofs::Prover;
use states::Probe;

use super::scope::{Scope, Stage, Symbol};
use crate::error::Error;
use crate::io::text::excerpt;
use crate::problems::dypdl::definition::Definition;
use crate::problems::dypdl::expression::{Expr, Op};

/// A claim is weakened over all the readings of at most this many divisions.
const MOST_WEAKENED: usize = 6;
const ADVICE: &str = "Write `math.trunc(x / 2)` for `x // 2`, and `x**1 / 2` for `x / 2`";

impl Scope<'_> {
    /// Closes every open division. Gives numbers that tell this reading from other readings of the
    /// same files, and none if the files have only one.
    pub fn settle_divisions(
        &mut self,
        definition: &mut Definition,
        mut live: Option<&mut LiveModel>,
    ) -> Result<Vec<i64>, Error> {
        if let Some(live) = &mut live {
            live.function_names = self.function_names();
        }
        let (prover, mut probe) = (Prover::new(definition), Probe::at_target(definition));
        let mut choices = Vec::new();
        for part in Part::all(definition) {
            // The rest of the model is read while this expression changes, so it is taken out.
            let stand_in = Expr::new(part.expression(definition).ty, Op::Constant(0), []);
            let mut expr = std::mem::replace(part.expression(definition), stand_in);
            prover.close_harmless(definition, &mut expr);

            let rounded = rounded(&expr);
            // didppy has no way to evaluate the conditions of a dominance.
            let can_ask = !matches!(part, Part::Dominance(_)) && !open(&expr).is_empty();
            if let Some(live) = live.as_deref_mut().filter(|_| can_ask) {
                for (number, meaning) in
                    Inquiry::new(definition, part, &mut expr, &mut probe).run(live)?
                {
                    if meaning == Meaning::Whole || !rounded.contains(&number) {
                        choices.extend([number as i64, meaning as i64]);
                    }
                }
            }
            resolve(&mut expr, &|number| rounded.contains(&number).then_some(Meaning::Real));

            if let Some(&first) = open(&expr).first() {
                expr = self.weaken_or_refuse(definition, part, &expr, live.is_some())?;
                choices.extend([first as i64, -1]);
            }
            *part.expression(definition) = expr;
        }
        Ok(choices)
    }

    /// Replaces a claim with open divisions by one that follows from each of its readings.
    fn weaken_or_refuse(
        &mut self,
        definition: &Definition,
        part: Part,
        expr: &Expr,
        is_live: bool,
    ) -> Result<Expr, Error> {
        let numbers = open(expr);
        let node = self.divisions[numbers[0]];
        let doubt = "didppy dumps `/` and `//` of whole numbers alike";
        let weakest = match part {
            Part::DualBound(_) => Some(Op::Arithmetic(definition.objective.better())),
            Part::Dominance(_) => Some(Op::And),
            _ => None,
        };
        let Some(weakest) = weakest.filter(|_| numbers.len() <= MOST_WEAKENED) else {
            let (place, text) = (part.show(definition), excerpt(node.word()?));
            let other_way = if is_live { "" } else { "; or give the model to `cubepath.solve`" };
            return Err(node.error(format!(
                "{doubt}, and nothing tells which is meant in {place}: {text}. {ADVICE}{other_way}"
            )));
        };
        let (count, mut size) = (1 << numbers.len(), 0);
        walk(expr, &mut |_| size += 1);
        node.meter().charge_for::<Expr>(2 * size * count)?;
        let place = part.show(definition);
        self.notice(node, &format!("{doubt}, so {place} is weakened to hold for both. {ADVICE}"));
        let readings = (0..count).map(|choice| reading(expr, &numbers, choice));
        Ok(Expr::new(expr.ty, weakest, readings.collect::<Vec<_>>()))
    }

    /// The names of the state functions, in the order in which they were read.
    fn function_names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.declared.len()];
        for (&name, &symbol) in &self.symbols {
            if let Symbol::Function(place) = symbol
                && let Stage::Read { index, .. } = self.declared[place].stage
            {
                name.clone_into(&mut names[index]);
            }
        }
        names
    }
}
