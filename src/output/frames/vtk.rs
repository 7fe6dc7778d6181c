//! Fields as VTK images: the mean fields, and a time series with a .pvd that lists its frames.

use std::io::{Seek, SeekFrom, Write};

use super::shared_file;
use crate::analysis::{Bin, MeanFields};
use crate::config::Config;
use crate::error::Result;
use crate::fluid::Patch;
use crate::output::files::{Folder, names};
use crate::parallel::Comm;

/// Each array's name, components, and first place among a cell's values. Only the mean fields have the last.
const ARRAYS: [(&str, usize, usize); 4] =
    [("density", 1, 0), ("velocity", 3, 1), ("temperature", 1, 4), ("porosity", 1, 5)];
const TAIL: &[u8] = b"</AppendedData>\n</VTKFile>\n";

/// Where an array of that many cells begins among the data. Each follows its length, a u64.
fn array_start(index: usize, cells: u64) -> u64 {
    8 * index as u64 + 4 * cells * ARRAYS[index].2 as u64
}

/// All that comes before the data.
fn head(
    arrays: &[(&str, usize, usize)],
    cells: [usize; 3],
    dimension: usize,
    [x, y, z]: [f64; 3],
    [dx, dy, dz]: [f64; 3],
) -> String {
    let [nx, ny, nz] = [0, 1, 2].map(|axis| if axis < dimension { cells[axis] } else { 0 });
    let arrays = arrays.iter().enumerate().map(|(index, (name, components, _))| {
        let offset = array_start(index, cells.iter().product::<usize>() as u64);
        format!(r#"<DataArray type="Float32" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#)
    });
    format!(
        r#"<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="0 {nx} 0 {ny} 0 {nz}" Origin="{x} {y} {z}" Spacing="{dx} {dy} {dz}">
<Piece Extent="0 {nx} 0 {ny} 0 {nz}"><CellData Scalars="density" Vectors="velocity">{}</CellData></Piece>
</ImageData>
<AppendedData encoding="raw">_"#,
        arrays.collect::<String>()
    )
}

pub fn write_mean_fields(folder: &Folder, fields: &MeanFields, dimension: usize) -> Result<()> {
    folder.write(names::MEAN_FIELDS, |file| {
        file.write_all(head(&ARRAYS, fields.shape, dimension, [0.0; 3], fields.spacing).as_bytes())?;
        for (_, components, first) in ARRAYS {
            file.write_all(&((4 * components * fields.bins.len()) as u64).to_le_bytes())?;
            for &Bin { density, velocity: u, temperature, porosity, .. } in &fields.bins {
                file.write_all(bytemuck::cast_slice(
                    &[density, u.x, u.y, u.z, temperature, porosity][first..][..components],
                ))?;
            }
        }
        file.write_all(TAIL)
    })
}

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
    let (start, origin) =
        (|index| array_start(index, total), patch.shift().in_cells(&grid).map(|shift| 0.0 - shift));
    let (head, arrays) = (head(&ARRAYS[..3], grid.cells, grid.dimension, origin, [1.0; 3]), &ARRAYS[..3]);
    let ends = [head.as_bytes(), TAIL];
    group.on_root(|| folder.child(names::FIELDS).create())?;
    shared_file::write(
        folder,
        &names::frame(replica as u64, measured),
        group,
        ends,
        start(arrays.len()),
        |file| {
            for (index, (_, components, first)) in arrays.iter().copied().enumerate() {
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
