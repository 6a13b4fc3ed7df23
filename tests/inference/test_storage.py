import errno
import os

import h5py
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.inference import backend


@pytest.fixture
def saved(fleet_fit, tmp_path):
    fleet_fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_saved_fit_is_the_same_fit(fleet_fit, saved):
    loaded = br.load(saved)
    assert repr(loaded) == repr(fleet_fit)
    assert (loaded.model, loaded.priors, loaded.seed) == (fleet_fit.model, fleet_fit.priors, 1)
    assert loaded.lifetime(40).quantile(0.1).equals(fleet_fit.lifetime(40).quantile(0.1))
    assert backend.az.from_netcdf(saved).posterior["unit_rate"].equals(fleet_fit.idata.posterior["unit_rate"])


def test_names_dates_and_priors_survive(tmp_path):
    frame = br.examples.settlement().to_frame().replace({"D01": "007", "D02": "名/前\n<b>", "D03": "NA'"})
    frame["time"] += pd.Timedelta(microseconds=1)
    model = br.GammaProcessModel(exponent=br.priors.uniform(lower=0.3, upper=1), initial_level=5)
    fit = model.fit(br.Inspections.from_frame(frame), seed=1)
    fit.save(tmp_path / "new folder/fit.nc")
    loaded = br.load(tmp_path / "new folder/fit.nc")
    pd.testing.assert_frame_equal(loaded.data.to_frame(), fit.data.to_frame())
    assert loaded.model == model
    assert loaded.update(fit.data).summary().equals(fit.summary())


@pytest.mark.parametrize("mean_rate", [2.0, br.priors.inverse_gamma(mean=2, cv=0.3)])
def test_a_fit_without_data_is_saved_and_updated(mean_rate, fleet_fit, tmp_path):
    model = br.GammaProcessModel(mean_rate=mean_rate, shape_rate=3, exponent=1)
    model.fit(seed=1).save(tmp_path / "prior.nc")
    assert (
        br.load(tmp_path / "prior.nc")
        .update(fleet_fit.data)
        .summary()
        .equals(model.fit(fleet_fit.data, seed=1).summary())
    )


def test_a_newer_format_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(br.InputError, match=r"format version 99.*Upgrade"):
        br.load(saved)


def test_a_cut_or_damaged_file_is_refused(saved):
    whole = saved.read_bytes()
    with h5py.File(saved) as file:
        inside = file["posterior/mean_rate"].id.get_chunk_info(0).byte_offset + 500
    for broken in (
        b"",
        b"unit,time",
        whole[:100],
        whole[:-2000],
        whole[:inside] + b"\x55" * 8 + whole[inside + 8 :],
    ):
        saved.write_bytes(broken)
        with pytest.raises(br.InputError, match="damaged or cut short"):
            br.load(saved)


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_spoils_nothing(fleet_fit, saved, monkeypatch, fault):
    def fail(_):
        raise fault

    saved.write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((br.InputError, KeyboardInterrupt)):
        fleet_fit.save(saved)
    assert [path.read_bytes() for path in saved.parent.iterdir()] == [b"earlier"]
