import tracemalloc

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from cobafx import InputError, inspect_file, load_scan
from cobafx.acquisition.readers import hdf5
from containers import IQ, RF, loaded, survives
from designs import shared
from scans import scan_file


@pytest.mark.parametrize(
    "options", [{}, {"dtype": ">f4"}, {"chunks": (2, 3, 4), "compression": "gzip", "shuffle": True}]
)
def test_the_only_array_is_found_by_content_behind_a_user_block(tmp_path, options):
    with h5py.File(tmp_path / "rf.dat", "w", userblock_size=1024) as file:
        file.create_dataset("a/b/rf", data=RF, **options)
        file["fs"], file["note"], file["a/loop"] = 2e7, "text", file["a"]
        file["gone"], file.attrs["angles"] = h5py.SoftLink("/nowhere"), [1, 2]
    for variable in (None, "a/b/rf", "/a/loop/b/rf"):
        assert np.array_equal(loaded(tmp_path, file="rf.dat", variable=variable), RF)
    for variable, message in {"a/b/rff": "mean 'rf'", "a": "is a group", "note": "0 axes"}.items():
        with pytest.raises(InputError, match=message):
            loaded(tmp_path, file="rf.dat", variable=variable, axes=["channel", "sample", "event"])


@pytest.mark.parametrize("names", [("r", "i"), ("real", "imag"), ("Re", "Im"), ("I", "Q")])
@pytest.mark.parametrize("part", ["<i2", ">f4", "<f8"])
def test_complex_is_a_compound_or_a_group_in_either_order(tmp_path, names, part):
    compound = np.empty(RF.shape, [(name, part) for name in names[::-1]])
    compound[names[0]], compound[names[1]] = IQ.real, IQ.imag
    with h5py.File(tmp_path / "iq.h5", "w") as file:
        file["compound"], file["native"] = compound, IQ
        for name in names:
            file[f"group/{name}"] = compound[name]
    for variable in ("compound", "group", "native"):
        assert np.array_equal(loaded(tmp_path, file="iq.h5", variable=variable), IQ)


@settings(max_examples=120)
@given(st.data(), arrays.array_shapes(max_dims=4, max_side=6), st.booleans())
def test_any_index_reads_what_numpy_would(tmp_path_factory, data, shape, reverse):
    path = tmp_path_factory.mktemp("index") / "a.h5"
    array = np.arange(np.prod(shape)).reshape(shape)
    chunks = data.draw(st.none() | st.tuples(*(st.integers(1, size) for size in shape)))
    with h5py.File(path, "w") as file:
        lazy = hdf5.lazy(file.create_dataset("a", data=array, chunks=chunks), reverse)
    array = array.T if reverse else array
    for index in data.draw(st.lists(arrays.basic_indices(array.shape), min_size=1, max_size=3)):
        assert np.array_equal(lazy[index], array[index])
    assert np.array_equal(lazy[..., [-1, 0]], array[..., [-1, 0]])


@pytest.mark.parametrize(("room", "reads"), [(1 << 20, 2), (4 * 5 * 11 * 2, 4)])
def test_chunks_that_span_events_are_not_unpacked_for_each(tmp_path, monkeypatch, room, reads):
    stored = np.concatenate([RF * k for k in (1, 2, 3, 4)])
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        lazy = hdf5.lazy(file.create_dataset("rf", data=stored, chunks=(6, 2, 4), compression=1))
    monkeypatch.setattr(hdf5, "SLAB_BYTES", room)
    opened, open_file = [], hdf5._open
    monkeypatch.setattr(hdf5, "_open", lambda path: opened.append(path) or open_file(path))
    assert np.array_equal([lazy[k] for k in range(12)], stored)
    assert len(opened) == reads


def test_a_dataset_larger_than_memory_is_read_in_part_or_refused(tmp_path):
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        file.create_dataset("long", (10_000, 128, 4096), "i2", chunks=(1, 128, 4096))[9_000] = 5
        file.create_dataset("vast", (2, 10**6, 10**6), "i2", chunks=(1, 100, 100))
        vast = hdf5.lazy(file["vast"])
    tracemalloc.start()
    scan = load_scan(scan_file(tmp_path, file="rf.h5", variable="long", offset=0))
    assert (scan.event(9_000) == 5).all()
    with pytest.raises(InputError, match="read at once"):
        vast[0]
    assert all(array["sampled"] for array in inspect_file(tmp_path / "rf.h5")["arrays"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6


def test_links_stay_in_the_folder(tmp_path):
    (folder := tmp_path / "scan").mkdir()
    for path in (tmp_path / "outside.h5", folder / "beside.h5"):
        with h5py.File(path, "w") as file:
            file["rf"] = RF
    with h5py.File(folder / "relay.h5", "w") as file:
        file["rf"] = h5py.ExternalLink("../outside.h5", "rf")

    def through(target):
        with h5py.File(folder / "rf.h5", "w") as file:
            file["link"] = h5py.ExternalLink(str(target), "rf")
        return loaded(folder, file="rf.h5", variable="link")

    assert np.array_equal(through("beside.h5"), RF)
    for target in ("../outside.h5", tmp_path / "outside.h5", "relay.h5", "gone.h5"):
        with pytest.raises(InputError, match="not a file in its folder"):
            through(target)


def test_samples_in_other_files_and_missing_filters_are_named(tmp_path):
    RF.tofile(tmp_path / "rf.bin")
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        file.create_dataset("raw", RF.shape, "i2", external=[(tmp_path / "rf.bin", 0, RF.nbytes)])
        file.create_virtual_dataset("virtual", h5py.VirtualLayout(RF.shape, "i2"))
        file.create_dataset("packed", RF.shape, "i2", compression=32999, allow_unknown_filter=True)
    causes = {"raw": "in other files", "virtual": "in other files", "packed": "filter 32999"}
    for variable, message in causes.items():
        with pytest.raises(InputError, match=message):
            loaded(tmp_path, file="rf.h5", variable=variable)
    assert inspect_file(tmp_path / "rf.h5")["unread"].keys() == causes.keys()


def test_damage_is_named_at_opening_or_at_the_event_that_meets_it(tmp_path):
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        dataset = file.create_dataset("rf", data=RF, chunks=(1, 5, 11), compression="gzip")
        at = dataset.id.get_chunk_info(2).byte_offset + 20
    whole = (tmp_path / "rf.h5").read_bytes()
    assert all(survives(tmp_path, "rf.h5", whole[:n]) is None for n in range(0, len(whole), 97))
    (tmp_path / "rf.h5").write_bytes(whole[:at] + b"\xff\xff" + whole[at + 2 :])
    scan = load_scan(scan_file(tmp_path, file="rf.h5", offset=0))
    assert np.array_equal(scan.event(1), RF[1])
    with pytest.raises(InputError, match=r"rf\.h5 is damaged"):
        scan.event(2)
    with h5py.File(tmp_path / "rf.h5", "w") as file:
        file["rf"] = RF[:2]
    with pytest.raises(InputError, match="changed while"):
        scan.event(0)


def test_the_field_ii_set_reads_as_h5py_reads_it():
    scan = load_scan(shared("data/fieldii/scan.toml"))
    with h5py.File(shared("data/fieldii/rf_dataset.hdf5")) as file:
        assert np.array_equal(scan.event(2), file["data/rf_data/frame_1/shot_3"])
