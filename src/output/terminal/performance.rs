//! The lines on speed, traffic and memory.

use std::fmt;

use crate::output::stored::Performance;

impl fmt::Display for Performance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { ranks, slabs, kernel, seconds, .. } = self;
        let Some(speed) = self.ns_per_particle_step else {
            return writeln!(f, "Speed: no step was timed");
        };
        let parts = match self.grid[..] {
            [_, rows, layers] if rows > 1 => format!("{rows} × {layers} pencils"),
            _ => format!("{slabs} slab(s)"),
        };
        writeln!(
            f,
            "Speed: {speed:.3} ns a particle-step, {seconds:.1} s on {ranks} rank(s), {parts} a replica, {kernel} kernel"
        )?;
        let phases = self.phase_seconds.listed();
        let total: f64 = phases.iter().map(|(_, seconds)| seconds).sum();
        let shares = phases.map(|(name, seconds)| format!("{name} {:.1}%", 100.0 * seconds / total));
        writeln!(f, "Time: {}", shares.join(", "))?;
        if *slabs > 1 {
            let (messages, bytes, collectives) =
                (self.messages_per_rank_step, self.bytes_per_rank_step, self.collectives_per_step);
            writeln!(
                f,
                "Traffic for a rank and step: {messages:.2} messages, {bytes:.0} bytes, {collectives:.2} all-reduces"
            )?;
        }
        let megabytes = |bytes: u64| bytes as f64 / 1e6;
        let (total, largest) = (megabytes(self.peak_memory.total), megabytes(self.peak_memory.largest_rank));
        writeln!(f, "Peak memory: {total:.0} MB in all, {largest:.0} MB on the largest rank")
    }
}
