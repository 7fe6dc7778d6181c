use proptest::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::*;
use crate::codec::named;
use crate::fluid::{Cut, Domain, Dynamics, Kernel, ParticleView, Totals};
use crate::measure::measured_model;
use crate::output::stored::versioned::Versioned;
use crate::testing::{config, seeded};

/// A store with a checkpoint at step 0, and the totals of its particles.
fn written(folder: &Path) -> (CheckpointStore, Model, Totals) {
    let config =
        config(&["fluid.cells=[3,4,5]", "fluid.density=2", "measure.modes=[]", "measure.green_kubo=true"]);
    let model = measured_model(&config);
    let mut patch = empty_box(&model);
    patch.populate(model.particles, 0).unwrap();
    patch.view().tags.iter_mut().zip(1..).for_each(|(tag, number)| *tag = number);
    let (store, start) = (CheckpointStore::new(&Folder::at(folder), 0), patch.totals());
    let (dynamics, dynamics_changes) = (Dynamics::of(&config), Default::default());
    let progress = ReplicaProgress {
        config: config.stored(),
        replica: 0,
        step: 0,
        start,
        end: None,
        dynamics,
        dynamics_changes,
    };
    store
        .write(&Comm::solo(), &patch, progress, &mut Accumulators::new(&config), &Default::default())
        .unwrap();
    (store, model, start)
}

fn empty_box(model: &Model) -> Patch {
    Patch::new(model, Domain::whole(model.grid), Kernel::available()[0]).unwrap()
}

fn check(store: &CheckpointStore, model: &Model) -> std::result::Result<(), Unreadable> {
    store.verify(&Comm::solo(), &store.manifest(0)?.index, model)
}

/// The manifest of a later release.
struct GrownManifest {
    index: CheckpointIndex,
    beads: Vec<[f64; 3]>,
    accumulators: Accumulators,
}

named!(GrownManifest { index, accumulators } later { beads });

impl Versioned for GrownManifest {
    const MAGIC: [u8; 8] = Manifest::MAGIC;
    const VERSION: u32 = Manifest::VERSION;
}

#[test]
fn a_release_with_one_more_field_and_column_reads_the_files_written_without_them() {
    let folder = tempfile::tempdir().unwrap();
    let (store, model, start) = written(folder.path());
    let grown = Model { tags: &["origin_vx", "colour", "origin_vy", "origin_vz", "mark"], ..model };
    let GrownManifest { index, beads, mut accumulators } =
        versioned::open(&store.at(0).join(MANIFEST)).unwrap();
    assert!(beads.is_empty() && store.verify(&Comm::solo(), &index, &grown).is_ok());

    let [mut old, mut new] = [model, grown].map(|model| empty_box(&model));
    new.view().tags.fill(u32::MAX);
    [&mut old, &mut new].into_iter().for_each(|patch| store.load(&index, patch).unwrap());
    assert_eq!(new.totals(), start);
    let tags = |patch: &mut Patch| {
        let ParticleView { tags, stride, cells, .. } = patch.view();
        tags.chunks(stride).map(|column| column[..cells.len()].to_vec()).collect::<Vec<_>>()
    };
    let mut columns = tags(&mut new);
    assert_eq!(columns.remove(1), vec![0; new.len()]);
    assert!(columns == tags(&mut old) && columns[3][0] > 0);

    // The other way round, the column would be lost.
    store
        .write(
            &Comm::solo(),
            &new,
            ReplicaProgress { step: 1, ..index.progress },
            &mut accumulators,
            &Default::default(),
        )
        .unwrap();
    let refusal = store.verify(&Comm::solo(), &store.manifest(1).unwrap().index, &model);
    assert!(matches!(refusal, Err(Unreadable::Newer(message)) if message.contains("`colour`")));
}

#[test]
fn patches_of_another_layout_share_out_the_particles() {
    let folder = tempfile::tempdir().unwrap();
    let (store, model, start) = written(folder.path());
    let [low, high] = [0..1, 1..4].map(|rows| {
        let domain = Domain::new(model.grid, Cut::new(4, rows, 0), Cut::whole(5));
        let mut patch = Patch::new(&model, domain, Kernel::available()[0]).unwrap();
        store.load(&store.manifest(0).unwrap().index, &mut patch).unwrap();
        patch.totals()
    });
    assert!(low.count > 0 && high.count > 0);
    assert_eq!((low.count + high.count, low.hash.wrapping_add(high.hash)), (start.count, start.hash));
}

#[test]
fn a_newer_format_is_refused_by_its_version() {
    let folder = tempfile::tempdir().unwrap();
    let (store, model, _) = written(folder.path());
    let path = store.at(0).join(MANIFEST);
    let mut bytes = fs::read(&path).unwrap();
    bytes[16] = 99;
    let checksum = xxh3_64(&bytes[16..]);
    bytes[8..16].copy_from_slice(&checksum.to_le_bytes());
    fs::write(&path, bytes).unwrap();
    assert!(
        matches!(check(&store, &model), Err(Unreadable::Newer(message)) if message.contains("version 99"))
    );
}

proptest! {
    #![proptest_config(seeded(64))]
    #[test]
    fn any_flipped_bit_or_lost_tail_is_caught_and_named(in_manifest: bool, truncate: bool, place: prop::sample::Index, bit in 0..8u8) {
        let folder = tempfile::tempdir().unwrap();
        let (store, model, _) = written(folder.path());
        prop_assert!(check(&store, &model).is_ok());
        let name = if in_manifest { MANIFEST } else { "part-0.bin" };
        let mut bytes = fs::read(store.at(0).join(name)).unwrap();
        let place = place.index(bytes.len());
        if truncate { bytes.truncate(place) } else { bytes[place] ^= 1 << bit }
        fs::write(store.at(0).join(name), bytes).unwrap();
        prop_assert!(matches!(check(&store, &model), Err(Unreadable::Damaged(message)) if message.contains(name)));
    }
}
