from contador.domain.ledger.series import SeriesTally


def test_a_number_booked_on_another_day_is_a_gap_and_one_booked_on_none_is_a_fault():
    tally = SeriesTally()
    for count, in_period in {1: False, 2: True, 3: False, 4: False, 6: True, 9: False}.items():
        tally.add(f"ES-{count:06d}", in_period=in_period)
    tally.add("ES-000002", in_period=False)
    [control] = tally.result()
    assert (control.count, control.first, control.last) == (2, "ES-000002", "ES-000006")
    assert [list(map(str, runs)) for runs in (control.gaps, control.missing, control.repeated)] == [
        ["ES-000003 – ES-000004"],
        ["ES-000005"],
        ["ES-000002"],
    ]
    assert len(list(control.failures())) == 2
