"""A store in S3, played by moto on loopback."""

import os
import tempfile
import threading
from pathlib import Path

import boto3
import pandas as pd
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Response
from werkzeug.serving import make_server

from heco import cli
from heco.store import Store, load_runs

pytestmark = pytest.mark.launch

SECRET = "hunter2/hunter2+"
OUTAGE = threading.Event()  # while it is set, every request gets 503
RELEASED = Path(__file__).parents[1] / "store/release_0_1/store"


@pytest.fixture(scope="module")
def server():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        moto = DomainDispatcherApplication(create_backend_app)

        def application(environ, respond):
            return (Response(status=503) if OUTAGE.is_set() else moto)(environ, respond)

        server = make_server("127.0.0.1", 0, application, threaded=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.port}"
        server.shutdown()


@pytest.fixture
def bucket(server):
    keys = {"aws_access_key_id": "key", "aws_secret_access_key": "secret", "region_name": "us-east-1"}
    return boto3.resource("s3", endpoint_url=f"http://{server}", **keys).create_bucket(Bucket="bucket")


def uri(server, bucket):
    return f"s3://key:{SECRET}@{bucket}/runs?region=us-east-1&scheme=http&endpoint_override={server}"


def test_a_launch_into_s3_that_gives_away_no_secret(server, bucket, sweep, assert_unbroken, capsys, caplog):
    sweep.store = uri(server, "bucket")
    with tempfile.TemporaryDirectory(dir="/tmp") as ray_folder:
        process = sweep.start_held("ray.cpus=1", "report=true", environment={"RAY_TMPDIR": ray_folder})
        sweep.wait_until_saved()
        logs = [path.read_bytes() for path in Path(ray_folder).rglob("*") if path.is_file()]
        sweep.release()
        output = sweep.finish(process)
    assert_unbroken(sweep.comparable(load_runs(sweep.store)))

    (file,) = (entry for entry in bucket.objects.all() if entry.key.endswith(".parquet"))
    file.put(Body=(data := file.get()["Body"].read())[:-1])
    for command in ("status", "compact"):
        assert cli.main([command, sweep.store]) == 0
    assert Store(sweep.store).ids() == set()
    assert bucket.Object(file.key.replace("runs/", "runs/_damaged/") + ".damaged").content_length == len(data) - 1

    report = [path.read_bytes() for path in (sweep.folder / "output").rglob("*") if path.is_file()]
    assert logs and report and "s3://***@bucket/runs" in output
    warnings = [record.getMessage() for record in caplog.records if record.name.startswith("heco")]
    for text in [output, *capsys.readouterr(), *warnings, *logs, *report, data]:
        assert "hunter2" not in str(text)


def test_a_missing_bucket_is_found_before_any_run(server, sweep, capsys):
    sweep.store = uri(server, "no-such-bucket")
    assert sweep.launch() == 2
    error = capsys.readouterr().err
    assert "the store s3://***@no-such-bucket" in error and "hunter2" not in error
    assert not sweep.starts()


def test_status_remove_and_merge_under_a_path_with_an_at_sign(server, bucket, capsys, monkeypatch):
    monkeypatch.setattr("heco.store.reader.SMALL_FILE_BYTES", 0)  # so that `status` reads by ranges
    store = uri(server, "bucket/team@lab")
    assert cli.main(["merge", store, str(RELEASED)]) == 0
    assert list(bucket.objects.filter(Prefix="team@lab/runs/runs-v1-"))
    for options, done in ((["--run", "1"], 8), (["--undo"], 16)):
        assert cli.main(["remove", store, *options]) == cli.main(["status", store]) == 0
        output = capsys.readouterr().out
        assert f": {done} done" in output and "hunter2" not in output


def test_a_blob_listed_with_size_0_is_left_alone_until_it_is_written(server, bucket, caplog):
    file = next(RELEASED.glob("*.parquet"))
    blobs = [bucket.Object(f"azure/runs/{name}") for name in (file.name, "_failures/failures-new.json")]
    for blob in blobs:
        blob.put(Body=b"")
    store = Store(uri(server, "bucket/azure"))
    assert store.ids() == set() and store.compact() == (0, 0)
    assert "damaged" not in caplog.text and [blob.content_length for blob in blobs] == [0, 0]
    blobs[0].put(Body=file.read_bytes())
    assert store.ids()


def test_a_store_that_is_away_costs_no_run(server, bucket, sweep, assert_unbroken, tmp_path):
    """The first launch is killed during the outage, and the second starts during it."""
    sweep.store = uri(server, "bucket/away")
    sweep.algorithms.remove("heco_de")
    state = {"XDG_STATE_HOME": str(tmp_path / "state")}
    first = sweep.start_held("ray.cpus=1", environment=state)
    sweep.wait_until_saved()
    OUTAGE.set()
    try:
        sweep.release()
        assert any("Results are kept on this machine" in line for line in first.stdout)
        sweep.wait_until(lambda: sum(len(pd.read_parquet(file)) for file in tmp_path.rglob("runs-*.parquet")) == 8)
        assert first.poll() is None
        first.kill()
        second = sweep.start("ray.cpus=1", environment=state)
        assert any("Trying again" in line for line in second.stdout)
    finally:
        OUTAGE.clear()
    assert "12 stored, 0 to do" in sweep.finish(second)
    assert_unbroken(sweep.comparable(load_runs(sweep.store)), only="algorithm != 'heco_de'")
    assert not list(tmp_path.rglob("runs-*.parquet"))
