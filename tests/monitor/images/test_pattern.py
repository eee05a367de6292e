import json
import pickle
import subprocess
import sys
from functools import reduce

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

from edge.errors import InputError
from monitor.images import classifier
from monitor.images.fractal import ORDERS, spectrum
from monitor.images.pictures import open_pattern, pattern_spectrum
from monitor.service.patterns import FALL
from tests.support.rig import Rig
from tests.support.servers import ROOT, capwatch


def drawn(shape, side):
    picture = Image.new("L", (side, side), 255)
    pen, low, high = ImageDraw.Draw(picture), side // 10, side - side // 10
    if "line" in shape:
        ends = {
            "level line": (0, low, side, low),
            "diagonal line": (0, 0, side, side),
            "thick line": (low, 0, low, side),
        }
        pen.line(ends[shape], fill=0, width=5 if shape == "thick line" else 1)
    elif "square" in shape:
        pen.rectangle((low, low, high, high) if shape == "square" else (0, 0, side, side), fill=0)
    else:
        triangles = np.array([[(low, high), (high, high), (low if "right" in shape else side / 2, low)]], float)
        for _ in range(6 if "coarse" in shape else 8):
            triangles = np.concatenate([(triangles + triangles[:, [corner]]) / 2 for corner in range(3)])
        for triangle in triangles:
            pen.polygon(triangle.ravel().tolist(), fill=0)
    return picture


def cracked(count, seed, side=400):
    dice, picture = np.random.default_rng(seed), Image.new("L", (side, side), 255)
    for _ in range(count):
        walk = dice.uniform(0, 0.7, 2) + np.cumsum(dice.normal(0.015, 0.01, (20, 2)), axis=0)
        ImageDraw.Draw(picture).line((side * walk).ravel().tolist(), fill=0, width=2)
    return picture


def dimension(tmp_path, picture):
    picture.save(tmp_path / "map.png")
    return pattern_spectrum(tmp_path / "map.png").dimension()


KNOWN = dict.fromkeys(("level line", "diagonal line", "thick line"), 1) | dict.fromkeys(("square", "whole square"), 2)
KNOWN |= dict.fromkeys(("right Sierpinski", "upright Sierpinski"), np.log2(3))


@pytest.mark.parametrize("side", [512, 777, 1024])
@pytest.mark.parametrize("shape", KNOWN)
def test_known_shapes_give_their_dimensions(tmp_path, shape, side):
    assert dimension(tmp_path, drawn(shape, side)) == pytest.approx(KNOWN[shape], abs=0.03)


@pytest.mark.parametrize(("side", "width"), [(512, 1), (700, 3), (600, 12)])
def test_a_line_gives_one_at_any_angle(tmp_path, side, width):
    for angle in np.radians([45, 135, *np.random.default_rng(side).uniform(0, 180, 20)]):
        picture, reach = Image.new("L", (side, side), 255), 0.47 * side * np.array([np.cos(angle), np.sin(angle)])
        ImageDraw.Draw(picture).line([*(side / 2 - reach), *(side / 2 + reach)], fill=0, width=width)
        assert dimension(tmp_path, picture) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("shape", "kept"), [("coarse Sierpinski", 1), ("square", 1), ("thick line", 0.2)])
def test_strokes_are_thinned_and_patches_keep_their_area(tmp_path, shape, kept):
    picture = drawn(shape, 512)
    picture.save(tmp_path / "map.png")
    assert open_pattern(tmp_path / "map.png").sum() / (np.asarray(picture) == 0).sum() == pytest.approx(kept, abs=0.01)


@pytest.mark.parametrize("count", [5, 20, 60])
def test_turning_and_rescaling_a_map_moves_its_dimension_by_far_less_than_an_alert_takes(tmp_path, count):
    found = [
        dimension(tmp_path, cracked(count, 7, 800).rotate(angle, expand=True, fillcolor=255).resize((side, side)))
        for angle, side in ((0, 800), (3, 800), (-5, 1100), (8, 900))
    ]
    assert np.ptp(found) < FALL / 2


@pytest.mark.parametrize("axes", [1, 2])
def test_a_binomial_cascade_gives_its_analytic_spectrum(axes):
    weights = np.array([0.3, 0.7])
    line = reduce(np.kron, [weights] * 10)
    found = spectrum(np.outer(line, line) if axes == 2 else line[None, :])
    shares = weights ** ORDERS[:, None] / (weights ** ORDERS[:, None]).sum(axis=1, keepdims=True)
    assert found.strengths == pytest.approx(-axes * shares @ np.log2(weights), abs=0.05)
    assert found.f == pytest.approx(-axes * (shares * np.log2(shares)).sum(axis=1), abs=0.05)
    assert found.dimension(2) == pytest.approx(-axes * np.log2((weights**2).sum()), abs=0.05)


def test_light_on_dark_transparent_and_deep_pictures_read_alike(tmp_path):
    plain = cracked(20, 0)
    transparent = Image.merge("LA", [Image.new("L", plain.size, 0), ImageOps.invert(plain)])
    deep = Image.fromarray(np.asarray(plain).astype(np.uint16) * 200)
    assert {dimension(tmp_path, p) for p in (ImageOps.invert(plain), transparent, deep)} == {dimension(tmp_path, plain)}


@pytest.mark.parametrize("picture", [Image.new("L", (200, 200), 255), Image.effect_noise((200, 200), 10)])
def test_a_blank_picture_is_refused(tmp_path, picture):
    with pytest.raises(InputError, match="blank"):
        dimension(tmp_path, picture)


def test_inspections_are_recorded_and_a_fall_in_dimension_is_a_watch_alert(tmp_path):
    rig, found = Rig(tmp_path), []
    for year, count in ((2021, 10), (2022, 60), (2023, 20)):
        cracked(count, 0).save(tmp_path / "map.png")
        done = capwatch("pattern", "map.png", "--member", "cap", "--date", f"{year}-05-01", "--json", cwd=tmp_path)
        found.append(json.loads(done.stdout))
        assert list(rig.alerts().values()) == ["watch"] * (year == 2023)
    first, second = (entry["fractal_dimension"] for entry in found[:2])
    assert [entry["damage_index"] for entry in found[:2]] == [0, pytest.approx((second - first) / (2 - first))]
    assert "new kind of crack" in done.stderr


def test_a_classifier_is_trained_on_labelled_maps_and_applied(tmp_path):
    rows = ["image,specimen,label\n"]
    for seed in range(13):
        for label, count in (("light", 5), ("heavy", 80)):
            cracked(count, seed).save(tmp_path / f"{label}{seed}.png")
            rows += [f"{label}{seed}.png,wall {seed},{label}\n"] * (seed < 12)
    (tmp_path / "labels.csv").write_text("".join(rows))
    scores = json.loads(capwatch("classifier", "train", "labels.csv", "--json", cwd=tmp_path).stdout)
    assert (scores["accuracy"] > scores["baseline"] == 0.5, scores["folds"]) == (True, 10)
    applied = capwatch("classifier", "apply", "crack-model.json", "heavy12.png", "light12.png", "--json", cwd=tmp_path)
    assert [row["label"] for row in json.loads(applied.stdout)] == ["heavy", "light"]


def test_scoring_leaves_whole_specimens_out_and_the_saved_trees_are_the_trained_ones():
    dice = np.random.default_rng(0)
    specimens = np.repeat(np.arange(30), 4)
    features, labels = dice.normal(size=(30, 4))[specimens], dice.choice(["a", "b"], 30)[specimens].tolist()
    model, scores = classifier.train(features, labels, specimens.tolist())
    assert scores.accuracy < 0.75  # Each specimen's maps are copies, so any leak would give 1.
    unseen = dice.normal(size=(20, 4))
    saved = classifier.Model.model_validate_json(model.model_dump_json())
    expected = classifier.bagged_trees().fit(features, labels).predict_proba(unseen)
    assert np.array([list(saved.shares(row).values()) for row in unseen]) == pytest.approx(expected)


LOOP = {"labels": ["a", "b"], "ranges": [[0, 1]] * 4, "trees": [[[[1, 0], [0, 0.5, 0, 0]]]]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [(pickle.dumps(print), "Invalid JSON"), (json.dumps(LOOP).encode(), "malformed"), (b'{"format": 2}', "newer")],
)
def test_a_file_that_is_not_a_sound_model_is_refused(tmp_path, content, cause):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        classifier.load_model(tmp_path / "model.json")


def test_on_real_walls_the_classifier_beats_the_commonest_label(field_data):
    command = [sys.executable, ROOT / "scripts/classify_walls.py", field_data / "crack-maps", "--json"]
    scores = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (scores["maps"], scores["accuracy"] > scores["baseline"]) == (235, True)
