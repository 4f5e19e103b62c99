# docs/operations.md says what to do about each. alerts.test.yml has their unit tests.
groups:
  - name: dispatcher
    rules:
      - alert: DispatcherDown
        expr: up{job="dispatcher"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The service does not answer.

      - alert: DispatcherNotReady
        expr: dispatcher_ready == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The service has not been ready for 5 minutes.

      - alert: DispatcherBrokerDisconnected
        expr: dispatcher_broker_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The service has no connection to its broker.

      # Each short connection resets the alert above, so this one counts them.
      - alert: DispatcherBrokerFlapping
        expr: increase(dispatcher_broker_connections_total[10m]) > 4.5 or changes(dispatcher_broker_connected[10m]) > 7
        labels: {severity: critical}
        annotations:
          summary: The connection to the broker keeps dropping.

      - alert: DispatcherBrokerRefusing
        expr: dispatcher_broker_refused_topics > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The broker refuses what the service publishes.

      - alert: DispatcherEventsLost
        expr: dispatcher_broker_lost_events == 1
        labels: {severity: critical}
        annotations:
          summary: The broker may have lost events. Their senders must send them again.

      - alert: DispatcherPlanStale
        expr: dispatcher_plan_stale == 1 or dispatcher_plan_age_seconds > 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The published plan is no longer kept up to date.

      - alert: DispatcherJournalFailing
        expr: dispatcher_journal_writable == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: The journal cannot be written, so no event is taken.

      - alert: DispatcherJournalLarge
        expr: dispatcher_journal_size_bytes > 10e9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The journal is over 10 GB.

      - alert: DispatcherFeedSilent
        expr: dispatcher_feed_gap == 1 or (dispatcher_feed_age_seconds > 300 and dispatcher_trains_stale > 0)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No report has come for 5 minutes, though trains should have sent some.

      - alert: DispatcherFeedLagging
        expr: abs(dispatcher_feed_lag_seconds) > 120 and dispatcher_feed_age_seconds < 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Reports are stamped over 2 minutes from the service's clock.

      - alert: DispatcherEventsRejected
        expr: |
          sum without (type, outcome) (rate(dispatcher_events_total{outcome="rejected"}[10m]))
            > 0.05 * sum without (type, outcome) (rate(dispatcher_events_total[10m]))
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of events are refused.

      - alert: DispatcherBacklog
        expr: dispatcher_inbox_messages > 1000
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Events come faster than the service takes them.

      - alert: DispatcherPlansSlow
        expr: histogram_quantile(0.95, rate(dispatcher_event_to_plan_seconds_bucket[5m])) > 2.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of events wait more than 2.5 s for their plan.

      - alert: DispatcherSolverRestarting
        expr: increase(dispatcher_solver_restarts_total[15m]) > 2.5
        labels: {severity: warning}
        annotations:
          summary: The solver has been replaced three times or more in 15 minutes.

      - alert: DispatcherVerifierFailing
        expr: increase(dispatcher_verifications_total{outcome="failed"}[30m]) > 2.5
        labels: {severity: warning}
        annotations:
          summary: The exact solver keeps failing. Plans are still checked and published.

      - alert: DispatcherTrainsDeadlocked
        expr: dispatcher_trains_deadlocked > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Trains block each other, and one must set back.

      - alert: DispatcherTrainsHeld
        expr: dispatcher_trains_held > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Trains have had no way through for 30 minutes.
