"""What a person does: plan, sample, record, read bottles, import, analyse."""
