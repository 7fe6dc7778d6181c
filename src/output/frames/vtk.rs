//! Cell fields as a VTK time series: an image file for each frame, and a .pvd that lists them.

use std::io::{Seek, SeekFrom, Write};

use super::shared_file;
use crate::config::Config;
use crate::error::Result;
use crate::fluid::Patch;
use crate::output::files::{Folder, names};
use crate::parallel::Comm;

/// Each array's name, components, and first place among a cell's five values.
const ARRAYS: [(&str, usize, usize); 3] = [("density", 1, 0), ("velocity", 3, 1), ("temperature", 1, 4)];

/// Writes the cells of the shifted grid after `step`, the warm-up included.
pub fn write_frame(
    folder: &Folder,
    config: &Config,
    replica: usize,
    step: u64,
    group: &Comm,
    patch: &mut Patch,
) -> Result<()> {
    let (grid, domain, measured) = (patch.model().grid, *patch.domain(), step - config.run.warmup);
    let mut cells: Vec<[f32; 5]> = Vec::new();
    patch.visit_cells(step, |_, particles| -> Result<()> {
        let n = particles.len() as f64;
        let mean = [0, 1, 2]
            .map(|axis| particles.iter().map(|particle| particle.velocity[axis]).sum::<f64>() / n.max(1.0));
        let spread: f64 = particles
            .iter()
            .flat_map(|particle| [0, 1, 2].map(|axis| (particle.velocity[axis] - mean[axis]).powi(2)))
            .sum();
        cells.push(
            [n, mean[0], mean[1], mean[2], spread / (grid.dimension as f64 * (n - 1.0).max(1.0))]
                .map(|value| value as f32),
        );
        Ok(())
    })?;

    let total = (grid.layers() * grid.layer_cells()) as u64;
    // Each array follows its length, a u64.
    let start =
        |index: usize| 8 * index as u64 + 4 * total * ARRAYS.get(index).map_or(5, |array| array.2) as u64;
    let [nx, ny, nz] = [0, 1, 2].map(|axis| if axis < grid.dimension { grid.cells[axis] } else { 0 });
    let [x, y, z] = patch.shift().in_cells(&patch.model().grid).map(|shift| 0.0 - shift);
    let arrays = ARRAYS.iter().enumerate().map(|(index, (name, components, _))| {
        format!(r#"<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{}"/>"#, start(index))
    });
    let head = format!(
        r#"<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="0 {nx} 0 {ny} 0 {nz}" Origin="{x} {y} {z}" Spacing="1 1 1">
<Piece Extent="0 {nx} 0 {ny} 0 {nz}"><CellData Scalars="density" Vectors="velocity">{}</CellData></Piece>
</ImageData>
<AppendedData encoding="raw">_"#,
        arrays.collect::<String>()
    );
    let ends = [head.as_bytes(), b"</AppendedData>\n</VTKFile>\n"];
    group.on_root(|| folder.child(names::FIELDS).create())?;
    shared_file::write(
        folder,
        &names::frame(replica as u64, measured),
        group,
        ends,
        start(ARRAYS.len()),
        |file| {
            for (index, (_, components, first)) in ARRAYS.into_iter().enumerate() {
                let (array, cell_bytes) = (head.len() as u64 + start(index), 4 * components as u64);
                if group.is_root() {
                    file.seek(SeekFrom::Start(array))?;
                    file.write_all(&(cell_bytes * total).to_le_bytes())?;
                }
                // A slab's cells are one run of the array, and a pencil's one in each layer.
                let run =
                    if domain.rows.is_whole() { cells.len() } else { domain.rows.count * grid.cells[0] };
                for (layer, cells) in domain.layers.own().zip(cells.chunks(run)) {
                    let before = layer * grid.layer_cells() + domain.rows.first * grid.cells[0];
                    file.seek(SeekFrom::Start(array + 8 + cell_bytes * before as u64))?;
                    cells.iter().try_for_each(|cell| {
                        file.write_all(bytemuck::cast_slice(&cell[first..first + components]))
                    })?;
                }
            }
            Ok(())
        },
    )?;
    group.on_root(|| write_index(folder, config, replica, measured))
}

fn write_index(folder: &Folder, config: &Config, replica: usize, last: u64) -> Result<()> {
    let every = config.output.fields_every.unwrap_or(last);
    folder.write(&names::of_replica(names::FIELDS, replica, "pvd"), |file| {
        writeln!(file, r#"<VTKFile type="Collection" version="1.0"><Collection>"#)?;
        for measured in (every..=last).step_by(every as usize) {
            let time = measured as f64 * config.fluid.tau;
            writeln!(
                file,
                r#"<DataSet timestep="{time}" file="{}"/>"#,
                names::frame(replica as u64, measured)
            )?;
        }
        writeln!(file, "</Collection></VTKFile>")
    })
}
