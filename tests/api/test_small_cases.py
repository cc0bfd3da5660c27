from tests.small_cases import case_of, check_case


def test_any_small_array_with_any_two_options_is_segmented_soundly_or_refused(tmp_path):
    sound = 0
    for seed in range(16):
        try:
            sound += check_case(seed, tmp_path / str(seed))
        except Exception as error:
            error.add_note(f"Seed {seed}: {case_of(seed)[2]}")
            raise
    assert sound >= 5
