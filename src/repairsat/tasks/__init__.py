"""What users ask for: checks, repairs, answers, verification and explanations."""
