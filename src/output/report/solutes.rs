//! The plots of the solutes in the report of a run.

use super::plot::{Excerpt, Plot, Style};
use crate::analysis::SoluteResults;
use crate::config::Config;

/// The plots span this many times the fit of D, or the relaxation time.
const SPAN: f64 = 3.0;

pub fn solute_plots(config: &Config, results: &SoluteResults) -> [Plot; 2] {
    let names = SoluteResults::curve_names(config);
    let [rouse, together, along @ ..] = &results.curves[..] else {
        unreachable!("there are two curves and one for each axis")
    };
    let limit = results.diffusion_range.map_or(f64::INFINITY, |[_, end]| SPAN * end);
    let mut motion = Plot::new(&names[1], "Mean square displacement of the molecules", "time t", "⟨|ΔR|²⟩");
    motion.add("on the axes of D", Style::Circle, 0, Excerpt::new(together, limit).measured());
    motion.add(
        "slope of D",
        Style::Dashed,
        1,
        Excerpt::new(together, limit).fit().into_iter().filter(|point| point[1] >= 0.0),
    );
    for ((colour, curve), axis) in
        (2..).zip(along).zip(["x", "y", "z"]).filter(|(_, axis)| config.shear.is_none() || *axis != "x")
    {
        motion.add(&format!("along {axis}"), Style::Line, colour, Excerpt::new(curve, limit).measured());
    }
    let stretch =
        Excerpt::new(rouse, results.relaxation_time.value.map_or(f64::INFINITY, |time| SPAN * time));
    let mut mode = Plot::new(&names[0], "First Rouse mode", "time t", "⟨X(t)·X(0)⟩, normalised");
    mode.add("measured ± error", Style::Line, 0, stretch.measured()).add(
        "exponential",
        Style::Dashed,
        1,
        stretch.fit(),
    );
    [motion, mode]
}
