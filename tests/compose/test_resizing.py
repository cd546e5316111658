def test_one_setting_changes_the_fleets_size_and_keeps_the_runs_and_secrets(stack):
    token = stack.read("aggregator", "/data/api-token").strip()
    assert token in stack.up(LOADWEAVE_HOMES="31")
    newest, *older = stack.client.runs().items
    assert newest.homes == stack.client.households().total == 31
    assert stack.first_run.id in [run.id for run in older]
    stack.check(newest.id)
