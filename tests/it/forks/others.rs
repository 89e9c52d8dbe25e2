//! What stands on the cache, or beside it.

use std::{fs, io::Read, io::Write};

use terrapage::fs::{Draft, Existing};
use terrapage::progress::Progress;
use terrapage::range::{FileStorage, Samples, Segment, SqliteStorage, Storage, WindowCache};
use terrapage::store::{BlockStorage, RootSlot};
use terrapage::stream::DataStream;

use super::{assert_refused, on_disk};
use crate::process::{alone, fork};
use crate::support::*;

#[test]
fn child_neither_commits_nor_rolls_back_its_parents_transaction() {
    alone(|| {
        for is_committed in [false, true] {
            let (_folder, path, file) = on_disk(0);
            let storage = BlockStorage::create(file.clone(), &cache(4)).unwrap();
            let mut transaction = storage.begin_write().unwrap();
            let block = transaction.allocate(&[7; 100_000]).unwrap();
            transaction.set_root(RootSlot::new(0), Some(block)).unwrap();
            let before = fs::read(&path).unwrap();
            let transaction = fork(
                transaction,
                |_| {},
                |transaction| {
                    assert_refused(storage.begin_write());
                    assert_refused(
                        BlockStorage::open(file.clone(), &cache(4))
                            .unwrap()
                            .begin_write(),
                    );
                    if is_committed {
                        assert_refused(transaction.commit());
                    }
                },
            );
            assert!(fs::read(&path).unwrap().starts_with(&before));
            transaction.commit().unwrap();
            let reopened = BlockStorage::open(file, &cache(4)).unwrap();
            assert_eq!(reopened.begin_read().read(block).unwrap(), [7; 100_000]);
        }
    });
}

#[test]
fn stream_is_written_by_the_process_that_began_to() {
    alone(|| {
        let (_folder, path, file) = on_disk(0);
        let mut stream = DataStream::from_file(file.clone());
        stream.write_all(b"stale").unwrap();
        let stream = fork(stream, |_| {}, drop);
        let _stream = fork(
            stream,
            |_| {},
            |mut stream| {
                assert_refused(stream.write_all(b"!"));
                assert_refused(stream.finish());
            },
        );
        assert_eq!(fs::read(&path).unwrap(), b"");
        fork(
            DataStream::from_file(file),
            |_| {},
            |mut unused| unused.write_all(b"child").unwrap(),
        );
        assert_eq!(fs::read(&path).unwrap(), b"child");
    });
}

#[test]
fn draft_stays_its_parents() {
    alone(|| {
        let (folder, ..) = on_disk(0);
        let draft = Draft::create(folder.path().join("out"), Existing::Refuse).unwrap();
        let draft = fork(draft, |_| {}, |draft| assert_refused(draft.publish()));
        draft.publish().unwrap();
    });
}

#[test]
fn nothing_waits_for_a_thread_of_the_parent() {
    alone(|| {
        let stream = DataStream::from_reader(std::io::repeat(7))
            .background()
            .unwrap();
        let window = WindowCache::<u32, u32>::builder(|it| {
            Ok(Samples::new(it.start(), it.range().collect()))
        });
        let window = window.build().unwrap();
        window.get_and_wait(10..=19, &Progress::default()).unwrap();
        let_others_run();
        fork(
            (stream, window),
            |_| {},
            |(mut stream, window)| {
                assert_refused(stream.read(&mut [0]));
                assert_eq!(window.get(500..=501).unwrap()[1], 501);
                assert_refused(window.wait_for_idle(&Progress::default()));
            },
        );
    });
}

#[test]
fn timelines_are_saved_only_by_the_process_that_opened_them() {
    alone(|| {
        let (folder, ..) = on_disk(0);
        let storages: [Box<dyn Storage<(i64, f32)>>; 2] = [
            Box::new(FileStorage::open(folder.path().join("files")).unwrap()),
            Box::new(SqliteStorage::open(folder.path().join("rows")).unwrap()),
        ];
        let day = |day| Segment::new(day..=day, vec![(day, 1.0)]);
        for storage in storages {
            storage.add("dam", day(1)).unwrap();
            let storage = fork(
                storage,
                |_| {},
                |storage| assert_refused(storage.add("dam", day(2))),
            );
            storage.add("dam", day(3)).unwrap();
            assert_eq!(storage.periods("dam", 0..=9).unwrap(), [1..=1, 3..=3]);
        }
    });
}

#[cfg(feature = "http")]
#[test]
fn http_works_on_both_sides_and_a_task_stays_its_parents() {
    use crate::http::server::{Reply, Server};
    use crate::http::{client, noise, read};

    alone(|| {
        let (server, client) = (
            Server::start(|seen| Reply::file(seen, &noise(5000))),
            client(),
        );
        let url = server.url("/tile.hgt");
        let file = terrapage::http::HttpFile::open(&client, &url).unwrap();
        let task = client.spawn_get(&url);
        server.await_requests(2);
        let (client, file, task) = fork(
            (client, file, task),
            |_| {},
            |(client, file, task)| {
                assert_refused(task.wait());
                client.cancel();
                assert_eq!(client.get(&url).unwrap(), noise(5000));
                assert_eq!(read(&file, 0, 5000).unwrap(), noise(5000));
            },
        );
        assert_eq!(task.wait().unwrap(), client.get(&url).unwrap());
        assert_eq!(read(&file, 0, 5000).unwrap(), noise(5000));
    });
}

#[cfg(feature = "terrain")]
#[test]
fn dataset_is_read_and_its_streamer_is_refused() {
    use terrapage::terrain::streamer::{Camera, TileStreamer};
    use terrapage::terrain::{Dataset, HeightmapExt, Layer, MemoryHeightmap, Raster, Window};

    alone(|| {
        let ((_folder, _, file), all) = (on_disk(0), Window::new(0, 0, 100, 100));
        let hills = || Raster::from_fn(all, |x, y| Some((x * y) as i16)).unwrap();
        let map = MemoryHeightmap::new("hills", hills());
        let dataset = Dataset::builder()
            .tile_size(16)
            .create(&map, file, &cache(8))
            .unwrap();
        let camera = Camera::new([0.0, -200.0, 100.0], [0.0, 1.0, -0.5], [640, 360]);
        let mut streamer = TileStreamer::builder().build(&dataset).unwrap();
        streamer.wait_for_idle(&camera, PATIENCE).unwrap();
        fork(
            (dataset, streamer),
            |_| {},
            |(dataset, mut streamer)| {
                assert!(
                    dataset
                        .read(Layer::Elevation, all)
                        .unwrap()
                        .values()
                        .eq(hills().values())
                );
                assert_refused(streamer.wait_for_idle(&camera, PATIENCE));
            },
        );
    });
}

#[cfg(feature = "terrain")]
#[test]
fn parent_does_not_reuse_the_temporary_space_that_its_child_reads() {
    use terrapage::terrain::{HeightmapExt, Layer, Opener, Window};

    alone(|| {
        let ((folder, ..), opener) = (on_disk(0), Opener::new(&cache(4)));
        let open = |height: u8| {
            let path = folder.path().join(format!("{height}.asc"));
            let header = "ncols 100\nnrows 100\nxllcorner 0\nyllcorner 0\ncellsize 1\n";
            fs::write(
                &path,
                header.to_owned() + &format!("{height} ").repeat(10_000),
            )
            .unwrap();
            let map = opener.open(&terrapage::fs::Path::from_std(path)).unwrap();
            map.read(Layer::Elevation, Window::new(0, 0, 100, 100))
                .unwrap();
            map
        };
        let _keeps_the_space = open(1);
        let replace = |map: &mut Option<_>| {
            *map = None;
            open(3);
        };
        fork(Some(open(2)), replace, |map| {
            let rows = map
                .unwrap()
                .read(Layer::Elevation, Window::new(0, 0, 100, 50));
            assert!(rows.unwrap().values().all(|height| height == Some(2.0)));
            open(4);
        });
    });
}

#[test]
fn child_reads_through_the_disk_cache_while_its_parent_waits_for_the_source() {
    use std::sync::{Arc, Barrier};
    use terrapage::file::{DiskCache, FileVersion};
    use terrapage::{File, MemoryFile};

    /// Stands in `will_read` from one meeting at the barrier to the next.
    struct Slow(MemoryFile, Barrier);

    impl File for Slow {
        fn len(&self) -> std::io::Result<u64> {
            self.0.len()
        }

        fn read_at(&self, buf: &mut [u8], offset: u64) -> std::io::Result<usize> {
            self.0.read_at(buf, offset)
        }

        fn version(&self) -> std::io::Result<Option<FileVersion>> {
            Ok(Some(FileVersion::new("slow", "1")))
        }

        fn will_read(&self, _: std::ops::Range<u64>) {
            self.1.wait();
            self.1.wait();
        }
    }

    alone(|| {
        let (folder, ..) = on_disk(0);
        let source = Arc::new(Slow(b"tile".to_vec().into(), Barrier::new(2)));
        let disk_cache = DiskCache::builder(folder.path()).capacity_bytes(1 << 20);
        let file = disk_cache.open().unwrap().wrap(source.clone()).unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| file.will_read(0..4));
            source.1.wait();
            fork(
                [0; 4],
                |_| _ = source.1.wait(),
                |mut bytes| {
                    file.read_exact_at(&mut bytes, 0).unwrap();
                    assert_eq!(&bytes, b"tile");
                },
            );
        });
    });
}
