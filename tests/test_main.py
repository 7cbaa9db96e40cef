"""The README's demonstration."""

import pytest

from statsmodels_svarma.__main__ import main


def test_it_prints_the_summary_and_saves_the_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main([])
    printed = capsys.readouterr().out
    assert "Impact matrix" in printed
    assert "VAR would" in printed.splitlines()[0]
    assert printed.count("probability that the shocks") == 1
    assert "weight" not in printed
    assert (tmp_path / "irf.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_folder_is_refused_before_the_fit(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([str(tmp_path / "absent" / "irf.png")])
    assert "does not exist" in capsys.readouterr().err
