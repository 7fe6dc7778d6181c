use super::*;

const SHORT: Duration = Duration::from_millis(300);

/// A folder whose file lock someone holds, and who says nothing.
fn locked() -> (tempfile::TempDir, Folder, File) {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Folder::at(scratch.path());
    let holder = File::create(folder.join(LOCK)).unwrap();
    holder.lock().unwrap();
    (scratch, folder, holder)
}

fn far_owner() -> String {
    let (token, host) = ("far".to_owned(), "node7".to_owned());
    Owner { token, host, machine: Some("another".into()), process: 1, inode: 0, beats: 9 }.text()
}

#[test]
fn a_crashed_nodes_lock_is_broken() {
    let (_scratch, folder, _holder) = locked();
    fs::write(folder.join(OWNER), far_owner()).unwrap();
    let lock = Lock::take_within(&folder, SHORT).unwrap();
    assert!(!fs::read_to_string(folder.join(OWNER)).unwrap().contains("node7"));
    drop(lock);
    assert_eq!(folder.names().unwrap(), [LOCK]);
}

#[test]
fn a_lock_without_an_owner_is_never_broken_and_is_worth_another_try() {
    let (_scratch, folder, _holder) = locked();
    assert!(
        matches!(Lock::take_within(&folder, SHORT), Err(Error::Failure(message)) if message.contains("Try again"))
    );
}

#[test]
fn an_owner_that_shows_life_keeps_the_folder_without_a_file_lock() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Folder::at(scratch.path());
    let _first = Lock::take(&folder).unwrap();
    folder.remove(LOCK).unwrap();
    assert!(
        matches!(Lock::take(&folder), Err(Error::Input(message)) if message.contains("in use by another job"))
    );
}

#[test]
fn an_owner_that_was_taken_for_dead_learns_of_it_and_leaves_the_new_one_alone() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Folder::at(scratch.path());
    let mut lock = Lock::take(&folder).unwrap();
    fs::write(folder.join(OWNER), far_owner()).unwrap();
    let (_sender, thread) = lock.heart.take().unwrap();
    thread.join().unwrap();
    assert!(lock.tenure.check().is_err());
    drop(lock);
    assert_eq!(fs::read_to_string(folder.join(OWNER)).unwrap(), far_owner());
}
