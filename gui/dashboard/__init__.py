"""The Control page: live plots and tuning."""
