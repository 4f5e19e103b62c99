# promtool test rules alerts.test.yml
# Each series has a sample a minute. Each alert is quiet at first, and fires later.
rule_files: [alerts.yml]
evaluation_interval: 30s

tests:
  - interval: 1m
    input_series:
      - series: up{job="dispatcher"}
        values: 1x4 0x9
    alert_rule_test:
      - {alertname: DispatcherDown, eval_time: 5m, exp_alerts: []}
      - alertname: DispatcherDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The service does not answer.

  - interval: 1m
    input_series:
      - series: dispatcher_ready{job="dispatcher"}
        values: 0x2 1x1 0x9
    alert_rule_test:
      - {alertname: DispatcherNotReady, eval_time: 9m, exp_alerts: []}
      - alertname: DispatcherNotReady
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: The service has not been ready for 5 minutes.

  - interval: 1m
    input_series:
      - series: dispatcher_broker_connected{job="dispatcher"}
        values: 1x4 0x9
    alert_rule_test:
      - {alertname: DispatcherBrokerDisconnected, eval_time: 5m, exp_alerts: []}
      - alertname: DispatcherBrokerDisconnected
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The service has no connection to its broker.

  - interval: 1m
    input_series:
      - series: dispatcher_plan_stale{job="dispatcher"}
        values: 0x4 1x9
      - series: dispatcher_plan_age_seconds{job="dispatcher"}
        values: 5x14
    alert_rule_test:
      - {alertname: DispatcherPlanStale, eval_time: 5m, exp_alerts: []}
      - alertname: DispatcherPlanStale
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The published plan is no longer kept up to date.

  - interval: 1m
    input_series:
      - series: dispatcher_plan_stale{job="dispatcher"}
        values: 0x14
      - series: dispatcher_plan_age_seconds{job="dispatcher"}
        values: 5x4 60+60x9
    alert_rule_test:
      - {alertname: DispatcherPlanStale, eval_time: 6m, exp_alerts: []}
      - alertname: DispatcherPlanStale
        eval_time: 9m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The published plan is no longer kept up to date.

  - interval: 1m
    input_series:
      - series: dispatcher_journal_writable{job="dispatcher"}
        values: 1x4 0x9
    alert_rule_test:
      - {alertname: DispatcherJournalFailing, eval_time: 4m, exp_alerts: []}
      - alertname: DispatcherJournalFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The journal cannot be written, so no event is taken.

  - interval: 1m
    input_series:
      - series: dispatcher_journal_size_bytes{job="dispatcher"}
        values: 9000000000x19 11000000000x19
    alert_rule_test:
      - {alertname: DispatcherJournalLarge, eval_time: 30m, exp_alerts: []}
      - alertname: DispatcherJournalLarge
        eval_time: 36m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: The journal is over 10 GB.

  - interval: 1m
    input_series:
      - series: dispatcher_feed_age_seconds{job="dispatcher"}
        values: 0+60x30
      - series: dispatcher_trains_stale{job="dispatcher"}
        values: 0x19 3x10
    alert_rule_test:
      - {alertname: DispatcherFeedSilent, eval_time: 19m, exp_alerts: []}
      - alertname: DispatcherFeedSilent
        eval_time: 22m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: No report has come for 5 minutes, though trains should have sent some.

  - interval: 1m
    input_series:
      - series: dispatcher_feed_gap{job="dispatcher"}
        values: 0x9 1x9
      - series: dispatcher_trains_stale{job="dispatcher"}
        values: 0x19
    alert_rule_test:
      - {alertname: DispatcherFeedSilent, eval_time: 9m, exp_alerts: []}
      - alertname: DispatcherFeedSilent
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: No report has come for 5 minutes, though trains should have sent some.

  - interval: 1m
    input_series:
      - series: dispatcher_feed_lag_seconds{job="dispatcher"}
        values: 5x9 -200x9
      - series: dispatcher_feed_age_seconds{job="dispatcher"}
        values: 1x19
    alert_rule_test:
      - {alertname: DispatcherFeedLagging, eval_time: 14m, exp_alerts: []}
      - alertname: DispatcherFeedLagging
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: Reports are stamped over 2 minutes from the service's clock.

  - interval: 1m
    input_series:
      - series: dispatcher_events_total{job="dispatcher",type="arrival",outcome="accepted"}
        values: 0+100x60
      - series: dispatcher_events_total{job="dispatcher",type="unknown",outcome="rejected"}
        values: 0+2x29 60+20x30
    alert_rule_test:
      - {alertname: DispatcherEventsRejected, eval_time: 35m, exp_alerts: []}
      - alertname: DispatcherEventsRejected
        eval_time: 50m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: Over 5% of events are refused.

  - interval: 1m
    input_series:
      - series: dispatcher_inbox_messages{job="dispatcher"}
        values: 0 5000 0 0 0 5000x9
    alert_rule_test:
      - {alertname: DispatcherBacklog, eval_time: 6m, exp_alerts: []}
      - alertname: DispatcherBacklog
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: Events come faster than the service takes them.

  - interval: 1m
    input_series:
      - series: dispatcher_event_to_plan_seconds_bucket{job="dispatcher",le="2.5"}
        values: 0+100x19 2000+50x20
      - series: dispatcher_event_to_plan_seconds_bucket{job="dispatcher",le="5.0"}
        values: 0+100x40
      - series: dispatcher_event_to_plan_seconds_bucket{job="dispatcher",le="+Inf"}
        values: 0+100x40
    alert_rule_test:
      - {alertname: DispatcherPlansSlow, eval_time: 22m, exp_alerts: []}
      - alertname: DispatcherPlansSlow
        eval_time: 32m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: Over 5% of events wait more than 2.5 s for their plan.

  - interval: 1m
    input_series:
      - series: dispatcher_solver_restarts_total{job="dispatcher"}
        values: 0x19 1x19 2 3 4x9
    alert_rule_test:
      - {alertname: DispatcherSolverRestarting, eval_time: 30m, exp_alerts: []}
      - alertname: DispatcherSolverRestarting
        eval_time: 44m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: The solver has been replaced three times or more in 15 minutes.

  - interval: 1m
    input_series:
      - series: dispatcher_verifications_total{job="dispatcher",outcome="failed"}
        values: 0x39 1+1x9
    alert_rule_test:
      - {alertname: DispatcherVerifierFailing, eval_time: 40m, exp_alerts: []}
      - alertname: DispatcherVerifierFailing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning, outcome: failed}
            exp_annotations:
              summary: The exact solver keeps failing. Plans are still checked and published.

  - interval: 1m
    input_series:
      - series: dispatcher_trains_deadlocked{job="dispatcher"}
        values: 0x4 2x9
    alert_rule_test:
      - {alertname: DispatcherTrainsDeadlocked, eval_time: 5m, exp_alerts: []}
      - alertname: DispatcherTrainsDeadlocked
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: Trains block each other, and one must set back.

  - interval: 1m
    input_series:
      - series: dispatcher_trains_held{job="dispatcher"}
        values: 0x4 3x39
    alert_rule_test:
      - {alertname: DispatcherTrainsHeld, eval_time: 30m, exp_alerts: []}
      - alertname: DispatcherTrainsHeld
        eval_time: 36m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: warning}
            exp_annotations:
              summary: Trains have had no way through for 30 minutes.

  # Connected at every scrape. One restart of the broker is no flapping.
  - interval: 1m
    input_series:
      - series: dispatcher_broker_connections_total{job="dispatcher"}
        values: 1x10 2x10 8+6x4
      - series: dispatcher_broker_connected{job="dispatcher"}
        values: 1x26
    alert_rule_test:
      - {alertname: DispatcherBrokerFlapping, eval_time: 15m, exp_alerts: []}
      - alertname: DispatcherBrokerFlapping
        eval_time: 24m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The connection to the broker keeps dropping.

  - interval: 1m
    input_series:
      - series: dispatcher_broker_connected{job="dispatcher"}
        values: 1x4 0 1x4 0 1 0 1 0 1 0 1 0 1
    alert_rule_test:
      - {alertname: DispatcherBrokerFlapping, eval_time: 9m, exp_alerts: []}
      - alertname: DispatcherBrokerFlapping
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The connection to the broker keeps dropping.

  - interval: 1m
    input_series:
      - series: dispatcher_broker_refused_topics{job="dispatcher"}
        values: 0x4 1x9
    alert_rule_test:
      - {alertname: DispatcherBrokerRefusing, eval_time: 5m, exp_alerts: []}
      - alertname: DispatcherBrokerRefusing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The broker refuses what the service publishes.

  - interval: 1m
    input_series:
      - series: dispatcher_broker_lost_events{job="dispatcher"}
        values: 0x4 1x9
    alert_rule_test:
      - {alertname: DispatcherEventsLost, eval_time: 4m, exp_alerts: []}
      - alertname: DispatcherEventsLost
        eval_time: 5m
        exp_alerts:
          - exp_labels: {job: dispatcher, severity: critical}
            exp_annotations:
              summary: The broker may have lost events. Their senders must send them again.
