"""What can be checked of the deployment without Docker, Grafana or a running systemd."""

import json
import re
import shutil
import subprocess
import sys
from itertools import combinations

import pytest
import yaml

from tests.prometheus import DEPLOY, configuration_in, needs_prometheus, promtool

ROOT = DEPLOY.parent


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"needs {tool}")


def read_yaml(name):
    return yaml.safe_load((DEPLOY / name).read_text())


@needs_prometheus
def test_promtool_passes_the_configuration_and_the_unit_tests_of_the_alerts(tmp_path):
    promtool("check", "config", "--syntax-only", DEPLOY / "prometheus" / "prometheus.yml")
    checked = promtool("check", "config", configuration_in(tmp_path, "token", "127.0.0.1:1"))

    assert "1 rule files found" in checked
    assert "SUCCESS" in promtool("test", "rules", DEPLOY / "prometheus" / "alerts.test.yml")


def test_every_alert_is_seen_to_fire_and_has_advice_in_the_manual():
    [group] = read_yaml("prometheus/alerts.yml")["groups"]
    cases = read_yaml("prometheus/alerts.test.yml")["tests"]
    fired = {c["alertname"] for case in cases for c in case["alert_rule_test"] if c["exp_alerts"]}
    manual = (ROOT / "docs" / "operations.md").read_text("utf-8")

    assert {rule["alert"] for rule in group["rules"]} == fired
    assert set(re.findall(r"^\| `(Dispatcher\w+)`", manual, re.MULTILINE)) == fired


@needs("docker-compose")
def test_compose_accepts_its_file_and_publishes_only_on_loopback(deploy):
    done = subprocess.run(["docker-compose", "config"], cwd=deploy, capture_output=True, text=True)

    assert (done.returncode, done.stderr) == (0, "")
    services = yaml.safe_load(done.stdout)["services"]
    assert set(services) == {"dispatcher", "mosquitto", "prometheus", "grafana"}
    assert all("127.0.0.1" in str(port) for each in services.values() for port in each["ports"])


def test_every_secret_is_made_once_and_given_to_whoever_reads_it(deploy):
    compose = read_yaml("compose.yaml")
    made = {path.name: path.read_text() for path in (deploy / "secrets").iterdir()}
    subprocess.run([deploy / "make-secrets.sh"], check=True)

    assert {
        name: (deploy / s["file"]).read_text() for name, s in compose["secrets"].items()
    } == made
    assert len(set(made.values())) == len(made)
    assert (deploy / "secrets").stat().st_mode & 0o077 == 0
    compose["services"]["prometheus"]["configuration"] = read_yaml("prometheus/prometheus.yml")
    for service in compose["services"].values():
        assert set(re.findall(r"/run/secrets/(\w+)", str(service))) <= set(service["secrets"])
    users = re.findall(r"^user (\w+)", (deploy / "mosquitto" / "acl").read_text(), re.MULTILINE)
    assert [f"mqtt_{user}" for user in users] == compose["services"]["mosquitto"]["secrets"]


def test_every_variable_that_is_set_is_one_that_serve_reads(dispatcher):
    files = [ROOT / "Dockerfile", DEPLOY / "compose.yaml", *(DEPLOY / "systemd").iterdir()]
    used = set(re.findall(r"DISPATCHER_\w+", "".join(path.read_text() for path in files)))
    manual = dispatcher("serve", "--help", env={"TERMINAL_WIDTH": "300"}).stdout

    assert used - set(re.findall(r"DISPATCHER_\w+", manual)) == {"DISPATCHER_CACHE"}


@needs("systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "systemd" / "dispatcher.service").read_text()
    unit = tmp_path / "dispatcher.service"
    # It also checks that the program is there.
    unit.write_text(text.replace("/opt/dispatcher/bin/dispatcher", sys.executable))

    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)

    assert done.returncode == 0
    assert "dispatcher.service" not in done.stderr


@pytest.mark.parametrize("name", ["traffic", "health"])
def test_panels_use_the_provisioned_source_and_do_not_overlap(name):
    [source] = read_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    panels = json.loads((DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text())["panels"]

    def cells(x, y, w, h):
        return {(column, row) for column in range(x, x + w) for row in range(y, y + h)}

    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
    for one, other in combinations(panels, 2):
        assert one["id"] != other["id"]
        assert not cells(**one["gridPos"]) & cells(**other["gridPos"])
